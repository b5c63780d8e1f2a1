/**
 * Records a program inside an editor's terminal, so that it has that terminal's input, colours and
 * environment. vscode/program-terminal.ts is the other end of the socket.
 */
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { messageOf } from '../../core/errors';
import { recordLaunch } from '../debug/launch';
import type { TerminalOrder, TerminalReport } from '../debug/terminal-messages';
import { LacksPrivilege } from '../record/ebpf/collector';
import { obeySignals } from './recording';

const socket = connect(process.argv[2]);
const { cancel, stop, host } = obeySignals();
const liveOff = new AbortController();
let recorded: Promise<void> = Promise.resolve();

function report(message: TerminalReport): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

async function record({
  launch,
  folders,
  live,
}: TerminalOrder & { type: 'record' }): Promise<void> {
  try {
    const recording = await recordLaunch(launch, () => launch.output, {
      ...folders,
      ...host,
      onProgress: (text) => report({ type: 'progress', text }),
      onStuck: (text) => report({ type: 'stuck', text }),
      live: live
        ? { show: (view) => report({ type: 'live', view }), off: liveOff.signal }
        : undefined,
    });
    report({ type: 'done', recording });
    console.log(`\n\x1b[2mThe program has ended with status ${recording.exitStatus}.\x1b[0m`);
  } catch (error) {
    const command = error instanceof LacksPrivilege ? error.command : undefined;
    report({ type: 'failed', text: messageOf(error), command, cancelled: cancel.signal.aborted });
  }
}

/** The terminal closes with this process, which therefore stays for as long as it is wanted. */
function leave(): void {
  void recorded.then(() => {
    socket.end();
    setTimeout(() => process.exit(), 100);
  });
}

createInterface({ input: socket })
  .on('error', () => undefined)
  .on('line', (line) => {
    const order = JSON.parse(line) as TerminalOrder;
    if (order.type === 'record') recorded = record(order);
    else ({ stop, cancel, 'live-off': liveOff })[order.type].abort();
  });
// The window has closed or is reloading. The trace is completed all the same.
socket
  .on('error', () => undefined)
  .on('close', () => {
    stop.abort();
    leave();
  });
process.stdout.on('error', () => undefined);
process.on('SIGHUP', leave).on('SIGTERM', leave);
