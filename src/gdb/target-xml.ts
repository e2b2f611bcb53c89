/** The two documents that describe the target to GDB. Both are flat and plain, for clients that scan XML as text. */
import { type Debugger, type RegisterInfo, REGISTERS, STATUS_FIELDS } from '../debug/index.ts';
import { hex } from '../hex.ts';

const TYPES: Readonly<Record<RegisterInfo['type'], string>> = {
  integer: 'int32',
  dataPointer: 'data_ptr',
  codePointer: 'code_ptr',
  status: 'sr_flags',
};

const ADDRESS_SPACE = 2 ** 32;

/** The registers that GDB knows without being told. They come first. */
export const CORE_COUNT = REGISTERS.filter(({ group }) => group === 'core').length;

function register({ name, group, type, preserved }: RegisterInfo, number: number): string {
  // GDB leaves the conditions on a register with flags to itself, so `ps` is plain and `sr` shows the fields.
  const shown = type === 'status' && group === 'core' ? 'int32' : TYPES[type];
  const extras = `${group === 'core' ? '' : ` group="${group}"`}${preserved ? '' : ' save-restore="no"'}`;
  return `    <reg name="${name}" bitsize="32" regnum="${number}" type="${shown}"${extras}/>`;
}

export function targetXml(): string {
  const lines = REGISTERS.map(register);
  return [
    '<?xml version="1.0"?>',
    '<!DOCTYPE target SYSTEM "gdb-target.dtd">',
    '<target version="1.0">',
    '  <architecture>m68k:cpu32</architecture>',
    '  <osabi>none</osabi>',
    '  <feature name="org.gnu.gdb.m68k.core">',
    ...lines.slice(0, CORE_COUNT),
    '  </feature>',
    '  <feature name="mc68340.system">',
    `    <flags id="${TYPES.status}" size="4">`,
    ...STATUS_FIELDS.map(
      ({ name, low, high }) => `      <field name="${name}" start="${low}" end="${high}"/>`,
    ),
    '    </flags>',
    ...lines.slice(CORE_COUNT),
    '  </feature>',
    '</target>',
    '',
  ].join('\n');
}

/**
 * GDB refuses any address that the map leaves out, and drops a map with overlaps. So all is RAM except what is
 * only ever ROM or flash. Both of those are called flash, the one kind that `load` will write, with blocks of a
 * byte so that it erases nothing else.
 */
export function memoryMapXml(regions: Debugger['regions']): string {
  const ends = regions.flatMap(({ base, size }) => [base, Math.min(base + size, ADDRESS_SPACE)]);
  const edges = [...new Set([0, ...ends])].filter((edge) => edge < ADDRESS_SPACE).sort((a, b) => a - b);
  const spans = edges
    .map((start) => {
      const here = regions.filter(({ base, size }) => start >= base && start < base + size);
      return { start, flash: here.length > 0 && here.every(({ type }) => type !== 'ram') };
    })
    .filter(({ flash }, index, all) => flash !== all[index - 1]?.flash);
  const lines = spans.map(({ start, flash }, index) => {
    const length = (spans[index + 1]?.start ?? ADDRESS_SPACE) - start;
    const extent = `start="${hex(start)}" length="0x${length.toString(16)}"`;
    return flash
      ? `  <memory type="flash" ${extent}><property name="blocksize">1</property></memory>`
      : `  <memory type="ram" ${extent}/>`;
  });
  return ['<?xml version="1.0"?>', '<memory-map>', ...lines, '</memory-map>', ''].join('\n');
}
