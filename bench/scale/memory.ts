import { readdirSync, readFileSync } from 'node:fs';

function read(path) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function childrenOf(pid) {
  try {
    const lists = readdirSync(`/proc/${pid}/task`).map((tid) =>
      read(`/proc/${pid}/task/${tid}/children`),
    );
    return lists.join(' ').split(' ').filter(Boolean);
  } catch {
    return [];
  }
}

/** The peak resident bytes of the processes that `action` starts and of their children, summed. */
export async function peakMemory(action) {
  const peaks = new Map();
  const look = () => {
    for (const pid of childrenOf(process.pid).flatMap((child) => [child, ...childrenOf(child)])) {
      const status = read(`/proc/${pid}/status`);
      // A child counts its parent's memory until it has a program of its own.
      if (!/^Name:\s+(node|.*recorder)/.test(status)) continue;
      peaks.set(pid, [...(peaks.get(pid) ?? []), 1024 * (/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? 0)]);
    }
  };
  const timer = setInterval(look, 20);
  await action().finally(() => clearInterval(timer));
  const lasting = [...peaks.values()].filter((readings) => readings.length > 2);
  return lasting.reduce((sum, readings) => sum + Math.max(...readings.slice(-3)), 0);
}
