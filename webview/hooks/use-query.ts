import { useEffect, useRef, useState } from 'preact/hooks';
import type { Answer, Params, QueryName } from '../../core/protocol';
import { describeFailure } from '../host';
import { useViewer } from '../viewer-context';

export interface QueryState<Name extends QueryName> {
  /** The latest answer, which stays while a newer one is on its way, and what it answers. */
  answer?: Answer<Name>;
  asked?: Params<Name>;
  error?: string;
}

/** Keeps one query in flight at most, and then asks for the newest `params`. `null` asks nothing. */
export function useQuery<Name extends QueryName>(
  name: Name,
  params: Params<Name> | null,
): QueryState<Name> {
  const { host } = useViewer();
  const [state, setState] = useState<QueryState<Name>>({});
  const line = useRef({ busy: false, wanted: params }).current;

  const catchUp = async (): Promise<void> => {
    line.busy = true;
    while (line.wanted !== null) {
      const asked = line.wanted;
      line.wanted = null;
      try {
        setState({ answer: await host.ask(name, asked), asked });
      } catch (error) {
        setState({ error: describeFailure(error) });
      }
    }
    line.busy = false;
  };
  useEffect(() => {
    line.wanted = params;
    if (!line.busy) void catchUp();
  }, [JSON.stringify(params)]);
  return state;
}
