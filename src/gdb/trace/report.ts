/** A trace run in GDB's words. Packets and trace files share them. */
import { hexDigits } from '../../hex.ts';
import { toHex } from '../protocol/framing.ts';
import type { TraceAction } from '../protocol/trace-packets.ts';
import type { Tracepoint, Tracer } from './tracer.ts';

export function hex64(value: number | bigint): string {
  return BigInt.asUintN(64, BigInt(value)).toString(16);
}

const bytecode = (code: Uint8Array): string => `X${hexDigits(code.length)},${toHex(code)}`;
const microseconds = (seconds: number): string => hex64(Math.floor(seconds * 1e6));

function ending({ end, notes }: Tracer): string {
  if (!end) return 'tunknown:0';
  if (end.why === 'terror') return `terror:${toHex(end.message)}:${hexDigits(end.tracepoint)}`;
  if (end.why === 'tpasscount') return `tpasscount:${hexDigits(end.tracepoint)}`;
  return end.why === 'tstop' ? `tstop:${toHex(notes.tstop ?? '')}:0` : `${end.why}:0`;
}

export function statusLine(tracer: Tracer): string {
  const { buffer, end, notes } = tracer;
  return [
    end ? '0' : '1',
    ending(tracer),
    `tframes:${hex64(buffer.count)}`,
    `tcreated:${hex64(buffer.created)}`,
    `tsize:${hex64(buffer.capacity)}`,
    `tfree:${hex64(buffer.free)}`,
    `circular:${Number(buffer.circular)}`,
    'disconn:0',
    `starttime:${microseconds(tracer.startSeconds)}`,
    `stoptime:${microseconds(end ? tracer.stopSeconds : 0)}`,
    `username:${toHex(notes.user ?? '')}`,
    `notes:${toHex(notes.notes ?? '')}`,
  ].join(';');
}

export function usage({ hits, bytesCollected }: Tracepoint): string {
  return `${hex64(hits)}:${hex64(bytesCollected)}`;
}

function actionText(action: TraceAction): string {
  if (action.kind === 'expression') return bytecode(action.code);
  if (action.kind === 'registers') return `R${action.mask}`;
  return `M${action.base?.toString(16) ?? '-1'},${hexDigits(action.offset)},${hex64(action.length)}`;
}

export function tracepointLines({ tracepoints }: Tracer): string[] {
  return tracepoints.flatMap((tracepoint) => {
    const { enabled, stepCount, passCount, condition, actions, stepActions = [], source } = tracepoint;
    const id = `${hexDigits(tracepoint.number)}:${hexDigits(tracepoint.address)}`;
    const counts = `${hex64(stepCount)}:${hex64(passCount)}`;
    return [
      `T${id}:${enabled ? 'E' : 'D'}:${counts}${condition ? `:${bytecode(condition)}` : ''}`,
      ...actions.map((action) => `A${id}:${actionText(action)}`),
      ...stepActions.map((action) => `S${id}:${actionText(action)}`),
      ...source.map(
        ({ type, text }) => `Z${id}:${type}:0:${hexDigits(Buffer.byteLength(text))}:${toHex(text)}`,
      ),
      `V${id}:${usage(tracepoint)}`,
    ];
  });
}

export function variableLines({ variables }: Tracer): string[] {
  return variables.definitions.map(
    ({ number, initial, builtin, name }) =>
      `${hexDigits(number)}:${hex64(initial)}:${Number(builtin)}:${toHex(name)}`,
  );
}

/** What the selected frame holds, so that GDB can show the rest as unavailable. */
export function frameInfoXml({ selected }: Tracer): string {
  const memory = selected?.ranges.map(
    ({ address, length }) => `<memory start="${address}" length="${length}"/>`,
  );
  const variables = [...(selected?.variables.keys() ?? [])].map((number) => `<tvar id="${number}"/>`);
  return ['<traceframe-info>', ...(memory ?? []), ...variables, '</traceframe-info>'].join('\n');
}

/** The file that `target tfile` reads. */
export function traceFile(tracer: Tracer, registerBytes: number, targetXml: string): Buffer {
  const header = [
    '\x7fTRACE0',
    `R ${hexDigits(registerBytes)}`,
    ...targetXml.split('\n').map((line) => `tdesc ${line}`),
    `status ${statusLine(tracer)}`,
    ...variableLines(tracer).map((line) => `tsv ${line}`),
    ...tracepointLines(tracer).map((line) => `tp ${line}`),
  ];
  const endOfFrames = Buffer.alloc(4);
  return Buffer.concat([Buffer.from(`${header.join('\n')}\n\n`), tracer.buffer.contents, endOfFrames]);
}
