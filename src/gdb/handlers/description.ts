import { type Feature, UNSUPPORTED } from '../feature.ts';
import { transferReply } from '../protocol/transfer.ts';
import type { Session } from '../session.ts';
import { memoryMapXml, targetXml } from '../target-xml.ts';

/** The protocol's reply to an annex that does not exist. */
const NO_SUCH_ANNEX = 'E00';

export function descriptionFeature(session: Session): Feature {
  const { memoryMap = true } = session.server.options;
  return {
    supports: ['qXfer:features:read+', ...(memoryMap ? ['qXfer:memory-map:read+'] : [])],
    handlers: {
      'qXfer:features:read': (request) => {
        if (request.annex !== 'target.xml') return NO_SUCH_ANNEX;
        session.described = true;
        return transferReply(targetXml(), request);
      },
      'qXfer:memory-map:read': (request) =>
        memoryMap ? transferReply(memoryMapXml(session.target.regions), request) : UNSUPPORTED,
    },
  };
}
