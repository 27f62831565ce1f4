// What the inspector page may rely on in an event. Any member of a broker can publish any JSON under its own name,
// and must not be able to break the page that shows the others.
import * as z from 'zod';

/** A value of the wrong type is left out, so that the rest still shows. */
const orNothing = <T extends z.ZodType>(schema: T) => schema.nullish().catch(undefined);
const words = orNothing(z.string());
const figure = orNothing(z.number());
const states = z.record(z.string(), z.string()).optional().catch(undefined);

const EVENTS = {
  stats: z.looseObject({
    role: z.enum(['relay', 'client']),
    health: z.string(),
    detail: z.string(),
    client: words,
    /** The same at both ends of a call. */
    client_tag: words,
    camera: words,
    mic: words,
    path: words,
    recording: orNothing(z.looseObject({ path: z.string() })),
    recording_failure: words,
    stages: states,
    client_stages: states,
    drops: orNothing(z.record(z.string(), z.number())),
    delay_ms: figure,
    round_trip_ms: figure,
    skew_ms: figure,
    offset_ms: figure,
    loss_percent: figure,
    repairs: figure,
    path_kbps: figure,
  }),
  inspect: z.looseObject({
    role: z.enum(['relay', 'client', 'caller']),
    stage: z.string(),
    from: z.string().nullable().catch(null),
    state: z.string(),
    reason: z.string(),
    at: z.number(),
  }),
};

export type Status = z.output<typeof EVENTS.stats>;

/** Undefined for an event that the page cannot show. */
export const checkedEvent = (type: keyof typeof EVENTS, body: object): object | undefined =>
  EVENTS[type].safeParse(body).data;
