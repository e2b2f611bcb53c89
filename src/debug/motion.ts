/** The ways in which the target can be set going. Each ends in exactly one stop. */
export type Motion =
  | {
      readonly kind: 'continue';
      /** Stops with `limit` at the first boundary at or after this clock count. */
      readonly untilClock?: number;
      /** Stops with `limit` once this much more emulated time has passed. */
      readonly seconds?: number;
      /** Passes every breakpoint at pc. Otherwise only those are passed that have already had their turn here. */
      readonly pastBreakpoint?: boolean;
    }
  | {
      readonly kind: 'step';
      /** Keeps stepping while `start <= pc < end`. */
      readonly range?: { readonly start: number; readonly end: number };
      /** Gives up with `limit` at this clock count, since a sleeping CPU may never finish its step. */
      readonly untilClock?: number;
    }
  | { readonly kind: 'reverseStep' }
  | { readonly kind: 'reverseContinue' }
  /** To the first boundary at or after a clock count within history, past all breakpoints. Ends with `limit`. */
  | { readonly kind: 'goTo'; readonly clock: number };

/** `auto` runs flat out but sleeps in real time. */
export type Speed = 'auto' | 'realtime' | 'max';
