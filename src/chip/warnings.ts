/** Things that firmware may do, and that leave a real board silent or hung. */
export type WarningKind =
  | 'iarb-zero'
  | 'iarb-tie'
  | 'dma-held-off'
  | 'dma-configuration'
  | 'sypcr-rewritten'
  | 'transmitter-disabled'
  | 'transmitter-busy'
  | 'no-serial-clock'
  | 'would-hang'
  | 'endless-retry'
  | 'empty-chip-select'
  | 'port-size'
  | 'rom-write'
  | 'overclocked';

export interface ChipWarning {
  readonly kind: WarningKind;
  /** The kind and the part that it concerns, such as `iarb-zero:serial`. A board has a bounded number of keys. */
  readonly key: string;
  readonly message: string;
}
