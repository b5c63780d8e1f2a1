/* Stack switches. To the compiler each is a plain call, so only callee-saved registers need saving,
 * and they go on the stack that is being left. See stacks.h.
 *
 * This file carries no shadow-stack or branch-protection note, on purpose: a program that links
 * it must run without shadow stacks.
 */
#define FUNCTION(name) .globl name; .hidden name; .type name, %function; .p2align 4; name:

    .text

#if defined(__x86_64__)

.macro save_context
    .irp register, rbp, rbx, r12, r13, r14, r15
    pushq %\register
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %\register, 0
    .endr
    movq %rsp, (%rdi)
.endm

FUNCTION(ls_switch_stack)
    .cfi_startproc
    save_context
    movq %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbx, rbp
    popq %\register
    .cfi_adjust_cfa_offset -8
    .cfi_restore %\register
    .endr
    ret
    .cfi_endproc
    .size ls_switch_stack, . - ls_switch_stack

FUNCTION(ls_start_on_stack)
    .cfi_startproc
    save_context
    andq $-16, %rsi
    movq %rsi, %rsp
    .cfi_undefined %rip /* A backtrace ends here. */
    xorl %ebp, %ebp
    movq %rcx, %rdi
    call *%rdx
    ud2
    .cfi_endproc
    .size ls_start_on_stack, . - ls_start_on_stack

#elif defined(__aarch64__)

.macro each_pair operation
    \operation x29, x30, [sp, #0]
    \operation x19, x20, [sp, #16]
    \operation x21, x22, [sp, #32]
    \operation x23, x24, [sp, #48]
    \operation x25, x26, [sp, #64]
    \operation x27, x28, [sp, #80]
    \operation d8, d9, [sp, #96]
    \operation d10, d11, [sp, #112]
    \operation d12, d13, [sp, #128]
    \operation d14, d15, [sp, #144]
.endm

.macro save_context
    sub sp, sp, #160
    .cfi_adjust_cfa_offset 160
    each_pair stp
    .cfi_rel_offset x29, 0
    .cfi_rel_offset x30, 8
    mov x9, sp
    str x9, [x0]
.endm

FUNCTION(ls_switch_stack)
    .cfi_startproc
    save_context
    mov sp, x1
    each_pair ldp
    add sp, sp, #160
    .cfi_adjust_cfa_offset -160
    .cfi_restore x29
    .cfi_restore x30
    ret
    .cfi_endproc
    .size ls_switch_stack, . - ls_switch_stack

FUNCTION(ls_start_on_stack)
    .cfi_startproc
    save_context
    and sp, x1, #-16
    .cfi_undefined x30 /* A backtrace ends here. */
    mov x29, xzr
    mov x0, x3
    blr x2
    brk #0
    .cfi_endproc
    .size ls_start_on_stack, . - ls_start_on_stack

#endif

    .section .note.GNU-stack, "", %progbits
