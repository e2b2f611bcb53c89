/** The one table of CPU registers. A register's index is its number in GDB's packets and bytecode. */
import { SystemRegister } from '../bdm/opcodes.ts';

/** Which BDM commands reach a register. MBAR lies in CPU space. */
type Route =
  | { readonly via: 'general'; readonly code: number }
  | { readonly via: 'system'; readonly code: SystemRegister }
  | { readonly via: 'mbar' };

type Type = 'integer' | 'dataPointer' | 'codePointer' | 'status';

interface Entry<Name extends string> {
  readonly name: Name;
  /** GDB knows the `core` registers without being told. An `alias` is another name for one of them. */
  readonly group: 'core' | 'system' | 'alias';
  readonly type: Type;
  /** Whether GDB should put it back after calling a function. */
  readonly preserved: boolean;
  readonly route: Route;
}

const general = (code: number): Route => ({ via: 'general', code });
const system = (code: SystemRegister): Route => ({ via: 'system', code });

function core<Name extends string>(name: Name, type: Type, route: Route): Entry<Name> {
  return { name, group: 'core', type, preserved: true, route };
}

function extra<Name extends string>(name: Name, type: Type, route: Route): Entry<Name> {
  return { name, group: 'system', type, preserved: false, route };
}

function alias<Name extends string>(name: Name, type: Type, route: Route): Entry<Name> {
  return { name, group: 'alias', type, preserved: false, route };
}

const TABLE = [
  ...(['d0', 'd1', 'd2', 'd3', 'd4', 'd5', 'd6', 'd7'] as const).map((name, n) =>
    core(name, 'integer', general(n)),
  ),
  ...(['a0', 'a1', 'a2', 'a3', 'a4', 'a5', 'fp', 'sp'] as const).map((name, n) =>
    core(name, 'dataPointer', general(8 + n)),
  ),
  core('ps', 'status', system(SystemRegister.SR)),
  core('pc', 'codePointer', system(SystemRegister.RPC)),
  extra('vbr', 'dataPointer', system(SystemRegister.VBR)),
  extra('pcc', 'dataPointer', system(SystemRegister.PCC)),
  extra('usp', 'dataPointer', system(SystemRegister.USP)),
  extra('ssp', 'dataPointer', system(SystemRegister.SSP)),
  extra('sfc', 'integer', system(SystemRegister.SFC)),
  extra('dfc', 'integer', system(SystemRegister.DFC)),
  extra('atemp', 'integer', system(SystemRegister.ATEMP)),
  extra('far', 'dataPointer', system(SystemRegister.FAR)),
  extra('mbar', 'dataPointer', { via: 'mbar' }),
  alias('sr', 'status', system(SystemRegister.SR)),
  alias('a6', 'dataPointer', general(14)),
  alias('a7', 'dataPointer', general(15)),
];

export type RegisterName = (typeof TABLE)[number]['name'];
export type RegisterInfo = Entry<RegisterName>;

/** All are 32 bits wide. */
export const REGISTERS: readonly RegisterInfo[] = TABLE;

/** The fields of SR, by their lowest and highest bit. */
export const STATUS_FIELDS = [
  { name: 'C', low: 0, high: 0 },
  { name: 'V', low: 1, high: 1 },
  { name: 'Z', low: 2, high: 2 },
  { name: 'N', low: 3, high: 3 },
  { name: 'X', low: 4, high: 4 },
  { name: 'IPL', low: 8, high: 10 },
  { name: 'S', low: 13, high: 13 },
  { name: 'T0', low: 14, high: 14 },
  { name: 'T1', low: 15, high: 15 },
] as const;
