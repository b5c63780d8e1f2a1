/* The collector carries its probes with it, so that privilege given to it can load no others. */
    .section .rodata
    .balign 8
    .globl probes_object, probes_object_end
probes_object:
    .incbin "probes.bpf.o"
probes_object_end:

    .section .note.GNU-stack, "", %progbits
