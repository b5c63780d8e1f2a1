/** A lock that synchronises where the explorer cannot see it would seem to have a data race. */
import { bareCode } from '../../core/catalog/declaration';
import { UserError } from '../../core/errors';
import type { SourceText } from '../../core/trace/lock-file';

const ASSEMBLY = /\b(?:__)?asm(?:__)?\b[^;]*/g;
const ATOMIC_INSTRUCTION = /\b(lock|xchg|cmpxchg|xadd|mfence|ldax|stlx|ldar|stlr|cas|swp|dmb)/;
const UNKNOWN_CALL =
  /\b(pthread_rwlock_\w*lock|pthread_mutex_\w+[dk]lock|(?:sem_timed|sem_clock|pthread_cond_clock)wait|mtx_\w*lock|cnd_\w*wait)\s*\(/;

export function refuseWhatIsUnseen({ path, text }: SourceText): void {
  const code = bareCode(text);
  const refuse = (offset: number, what: string): never => {
    const line = text.slice(0, offset).split('\n').length;
    throw new UserError(
      `${path}:${line}: explore cannot see into ${what}. Use C11 atomics, the __atomic builtins or a futex.`,
    );
  };
  for (const { 0: statement, index } of code.matchAll(ASSEMBLY)) {
    const instructions = text.slice(index, index + statement.split(':')[0].length);
    if (ATOMIC_INSTRUCTION.test(instructions)) refuse(index, 'atomic instructions in assembly');
  }
  const call = UNKNOWN_CALL.exec(code);
  if (call) refuse(call.index, call[1]);
}
