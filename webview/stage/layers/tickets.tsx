/** The number that each waiter of a ticket lock has drawn. */
import type { Layer } from '../scene';
import { Tag } from '../signs';

export const tickets: Layer = {
  appears: ({ queue }) => queue?.some(({ ticket }) => ticket !== undefined) ?? false,

  draw(draft) {
    for (const { thread, ticket } of draft.lock.queue ?? []) {
      const at = draft.seats.get(thread);
      if (!at || ticket === undefined) continue;
      draft.figures.push({
        key: `ticket:${ticket}`,
        x: at.x,
        y: at.y + 36,
        depth: 'tag',
        data: { testid: 'ticket', ticket },
        body: (
          <Tag
            text={ticket < 1000 && !draft.narrow ? `ticket ${ticket}` : `#${ticket}`}
            tone="plain"
          />
        ),
      });
    }
  },
};
