/** Ends a subscription. */
export type Unsubscribe = () => void;

/** Callbacks for one kind of event. One may unsubscribe while it is being called. */
export class Listeners<Args extends unknown[]> {
  private list: readonly ((...args: Args) => void)[] = [];

  get any(): boolean {
    return this.list.length > 0;
  }

  add(listener: (...args: Args) => void): Unsubscribe {
    this.list = [...this.list, listener];
    return () => {
      this.list = this.list.filter((other) => other !== listener);
    };
  }

  emit(...args: Args): void {
    for (const listener of this.list) listener(...args);
  }
}
