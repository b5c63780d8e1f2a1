/** The timeline's queries. Each answer is bounded by the pixels that it fills. */
export interface TimelineQueries {
  lanes(params: { lock: number | null }): { label: string }[];
}
