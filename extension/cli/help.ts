/** `--help`: the commands by what a user wants to do, each with an example. */
import type { Command } from 'commander';

/** An example begins with its command's name. */
const GROUPS: Readonly<Record<string, readonly string[]>> = {
  'Find out why a program is slow or stuck': [
    'record -o app.locktrace -- ./app',
    'report app.locktrace',
    'view app.locktrace',
    'attach --pid 1234 --timeout 5 -o stuck.locktrace',
    'merge app.locktrace perf.data -o both.locktrace',
  ],
  'Compare locks': [
    'compare --locks pthread,mcs -- ./app',
    'bench --machine 2x4 --locks tas,mcs',
    'calibrate -o machine.json',
    'papers --only BRAVO',
  ],
  'Study a lock, or test your own': [
    'run counter --lock mcs --threads 4 -o mcs.locktrace',
    'check mcs.locktrace',
    'explore counter --lock my-lock.c -o fault.locktrace',
    'vm vm-holder --kernel vmlinuz -o guest.locktrace',
    'locks',
    'samples',
  ],
  Teach: ['lessons notes lost-update'],
  'Work with other tools': [
    'export app.locktrace --format chrome -o app.json',
    'events app.locktrace',
    'dap',
  ],
  'Check this machine': ['doctor'],
};

/** Call it once all commands are added. */
export function groupHelp(program: Command): void {
  const commandOf = (example: string): Command | undefined =>
    program.commands.find((command) => command.name() === example.split(' ')[0]);
  const width = Math.max(...program.commands.map((command) => command.name().length));
  const lines = Object.entries(GROUPS).flatMap(([wish, examples]) => [
    '',
    `${wish}:`,
    ...examples.flatMap((example) => {
      const command = commandOf(example);
      if (!command) throw new Error(`The example "${example}" is of no command.`);
      command.addHelpText('after', `\nExample:\n  $ lockscope ${example}`);
      return [
        `  ${command.name().padEnd(width)}  ${command.description()}`,
        `  ${' '.repeat(width)}    $ lockscope ${example}`,
      ];
    }),
  ]);
  const standard = program.createHelp();
  program
    .configureHelp({
      formatHelp: (command, helper) =>
        standard.formatHelp(command, Object.assign(helper, { visibleCommands: () => [] })),
    })
    .addHelpText(
      'after',
      [...lines, '', '"lockscope COMMAND --help" lists its options.'].join('\n'),
    );
}
