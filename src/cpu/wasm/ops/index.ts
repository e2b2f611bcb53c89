import { ARITHMETIC } from './arithmetic.ts';
import { MOVES } from './move.ts';
import { MULTIPLIES } from './multiply.ts';
import { SHIFTS } from './shift.ts';
import { STATUS } from './status.ts';
import type { Translations } from './types.ts';

export const TRANSLATIONS: Translations = { ...MOVES, ...ARITHMETIC, ...MULTIPLIES, ...SHIFTS, ...STATUS };
