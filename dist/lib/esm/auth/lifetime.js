/** DSQL ends every connection at 60 minutes, and a transaction may take five. */
export const DSQL_LIFETIME_SECONDS = 3300;
/** Ages connections by the wall clock. Timers cannot: none runs while Lambda keeps a process frozen. */
export function lifetimes(seconds) {
    const ends = new WeakMap();
    return {
        opened: (connection) => void ends.set(connection, Date.now() + seconds * 1000),
        isOver: (connection) => Date.now() >= (ends.get(connection) ?? Infinity),
    };
}
