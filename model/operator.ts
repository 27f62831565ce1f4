/** The way by which a command came. Only `seat`, the stream of whoever has the keyboard, comes with a person's name. */
export type CommandWay = 'inspector' | 'broker' | 'seat';
