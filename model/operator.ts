/** The way by which an operator's command came. Neither way tells the relay a person's name. */
export type CommandWay = 'inspector' | 'broker';
