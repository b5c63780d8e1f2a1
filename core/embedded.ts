/** What a self-contained page needs of the core, to answer its own queries. */
import type { QueryMessage, ReplyMessage } from './protocol';
import { Session } from './session';
import { unpackTrace } from './trace/packed';

export { unpackText } from './trace/packed';

export function answerer(packedTrace: string): (query: QueryMessage) => ReplyMessage {
  let session: Session | undefined;
  return (query) => (session ??= new Session(unpackTrace(packedTrace))).reply(query);
}
