// Lets code that cannot help making large garbage have it collected early. See cli/steady-memory.ts.

/** Several frames, so that a call's own traffic seldom causes a collection. */
const COLLECT_BYTES = 8 << 20;

let collect = (): void => {};
let uncollected = 0;

/** Returns a function to collect now. */
export function useCollector(collectYoung: () => void): () => void {
  return (collect = () => {
    uncollected = 0;
    collectYoung();
  });
}

export function noteGarbage(bytes: number): void {
  if ((uncollected += bytes) > COLLECT_BYTES) collect();
}
