import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FarcamError } from '../../../../model/errors.js';
import { bareOffer } from '../../../../transport/webrtc/bare-sdp.js';
import { parseRtp } from '../../../../transport/webrtc/rtp.js';
import { writeAnswer } from '../../../../transport/webrtc/tracks/answer.js';
import { FrameJoiner } from '../../../../transport/webrtc/tracks/frame-joiner.js';
import { h264Depacketizer } from '../../../../transport/webrtc/tracks/h264.js';
import { readExtensions } from '../../../../transport/webrtc/tracks/header-extensions.js';
import { readOffer } from '../../../../transport/webrtc/tracks/offer.js';
import { readRed } from '../../../../transport/webrtc/tracks/red.js';
import { readSenderReports, writeNack } from '../../../../transport/webrtc/tracks/rtcp.js';
import { TransportFeedback } from '../../../../transport/webrtc/tracks/transport-feedback.js';
import { joinVp8 } from '../../../../transport/webrtc/tracks/vp8.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { damaged, damagedOffers } from './damage.js';
import * as wire from './packets.js';

const { AUDIO_SECTION, EXTENSIONS, OFFER, offerOf, PPS, SPS, VIDEO_SECTION } = wire;
const check = (...args) => holds(fc.property(...args));
const bytes = (minLength = 0) =>
  fc.uint8Array({ minLength, maxLength: 40, size: 'max' }).map((each) => Buffer.from(each));
const PAYLOAD = { type: 96, name: 'farcam' };

const shownCandidates = (sdp) => bareOffer(readOffer(sdp).transport, PAYLOAD).match(/^a=candidate.*/gm);

function answerTo(sdp) {
  const offer = readOffer(sdp);
  return writeAnswer(offer, bareOffer({ ...offer.transport, setup: 'passive' }, PAYLOAD));
}

describe('offers of WebRTC tracks', (test) => {
  test('the answer holds only what the relay does, and declines other sections in their places', () => {
    const answer = answerTo(
      offerOf(VIDEO_SECTION, 'm=application 9 UDP/DTLS/SCTP webrtc-datachannel\na=mid:2', AUDIO_SECTION),
    );
    assert.deepEqual(answer.match(/^(m=|a=group|a=rtcp-fb).*/gm), [
      'a=group:BUNDLE 0 1',
      'm=video 9 UDP/TLS/RTP/SAVPF 102 103',
      'a=rtcp-fb:102 nack',
      'a=rtcp-fb:102 nack pli',
      'a=rtcp-fb:102 transport-cc',
      'm=application 0 UDP/DTLS/SCTP webrtc-datachannel',
      'm=audio 9 UDP/TLS/RTP/SAVPF 63 111',
      'a=rtcp-fb:111 nack',
    ]);
    assert.doesNotMatch(answer, /abs-send-time|useinbandfec|AV1|VP8|PCMU/);
    assert.match(answer, /a=fmtp:102 .*packetization-mode=1;profile-level-id=42e01f/);
  });

  test("the sender's first usable codec is taken, and only one track of each kind", () => {
    const codecs = (...sections) => readOffer(offerOf(...sections)).tracks.map(({ codec }) => codec);
    assert.deepEqual(codecs(VIDEO_SECTION.replace('102 103 96', '96 102')), ['vp8']);
    assert.deepEqual(codecs(VIDEO_SECTION, VIDEO_SECTION.replace('mid:0', 'mid:2')), ['h264']);
    assert.deepEqual(codecs(VIDEO_SECTION.replace('sendonly', 'recvonly'), AUDIO_SECTION), ['opus']);
    assert.deepEqual(codecs(VIDEO_SECTION, AUDIO_SECTION.replace('mid:1', 'mid:apart')), ['h264']);
  });

  test('only UDP candidates with an address reach the library', () => {
    assert.deepEqual(shownCandidates(OFFER), ['a=candidate:1 1 udp 2122260223 127.0.0.1 9 typ host']);
  });

  test('at most 32 candidates reach the library, without the addresses that they stand for', () => {
    const many = 'a=candidate:2 1 udp 1 127.0.0.2 9 typ srflx raddr text rport 1 generation 0\r\n'.repeat(40);
    const shown = shownCandidates(OFFER.replace('a=candidate:', `${many}$&`));
    assert.deepEqual(
      shown,
      Array(32).fill('a=candidate:2 1 udp 1 127.0.0.2 9 typ srflx raddr 0.0.0.0 rport 0'),
    );
  });

  test('an offer that cannot be used is refused with the reason', () => {
    for (const [sdp, reason] of [
      ['', /sends none of/],
      [offerOf(VIDEO_SECTION.replace('102 103 96', '')), /sends none of/],
      [OFFER.replace(/a=fingerprint.*/, ''), /fingerprint/],
      [OFFER.replace('mid:1', 'mid:0'), /same mid/],
      [offerOf(...Array(9).fill(AUDIO_SECTION)), /over 8 media sections/],
      [`${OFFER}a=${'x'.repeat(3000)}`, /line of it is too long/],
      [OFFER.repeat(40), /over 32 kB/],
    ])
      assert.throws(() => readOffer(sdp), reason);
  });

  test('a damaged offer is refused, or answered in plain lines', () => {
    const outcomes = new Set();
    check(damagedOffers(OFFER), (sdp) => {
      try {
        assert.match(answerTo(sdp), /^([a-z]=[ -~]+\r\n)+$/);
        outcomes.add('answered');
      } catch (error) {
        if (!(error instanceof FarcamError)) throw error;
        outcomes.add('refused');
      }
    });
    assert.equal(outcomes.size, 2);
  });
});

describe('the packets of WebRTC tracks', (test) => {
  const IDR = Buffer.of(0x65, 0x88, 1, 2, 3, 4, 5);

  test('H.264 comes out as it went in, however it is cut', () => {
    check(
      fc.array(bytes(), { minLength: 1, maxLength: 4 }),
      fc.integer({ min: 1, max: 50 }),
      (bodies, size) => {
        const slices = bodies.map((body) => Buffer.concat([IDR, body]));
        const payloads = [wire.stapA([SPS, PPS]), ...slices.flatMap((unit) => wire.h264Payloads(unit, size))];
        assert.deepEqual(h264Depacketizer([])(payloads), {
          key: true,
          data: wire.annexB([SPS, PPS, ...slices]),
        });
      },
    );
  });

  test('each key frame gets parameter sets that came once, or only in the offer', () => {
    const whole = { key: true, data: wire.annexB([SPS, PPS, IDR]) };
    const sets = `mode=1;sprop-parameter-sets=${SPS.toString('base64')},${PPS.toString('base64')}`;
    assert.deepEqual(
      h264Depacketizer(readOffer(OFFER.replace('mode=1', sets)).tracks[0].parameterSets)([IDR]),
      whole,
    );
    const join = h264Depacketizer([]);
    assert.equal(join([IDR]).key, false);
    assert.equal(join([SPS, PPS]), 'no-picture');
    assert.deepEqual(join([IDR]), whole);
  });

  test('a frame without its beginning or its end is not taken for whole', () => {
    const fragments = wire.h264Payloads(IDR, 2);
    const join = h264Depacketizer([SPS, PPS]);
    assert.deepEqual(
      [
        join(fragments.slice(1)),
        join([Buffer.of(0x65, 0x20)]),
        join(fragments.slice(0, -1)),
        joinVp8([Buffer.of(0, 0)]),
      ],
      ['headless', 'headless', 'malformed', 'headless'],
    );
  });

  test("VP8's descriptor is taken off in each of its lengths", () => {
    const rests = [[], [0x80, 5], [0x80, 0x81, 5], [0xe0, 0x81, 5, 6, 7], [0x10, 7]];
    check(fc.constantFrom(...rests), bytes(1), bytes(1), (rest, head, tail) => {
      const payload = (start, data) => Buffer.of((rest.length ? 0x80 : 0) | start, ...rest, ...data);
      assert.deepEqual(joinVp8([payload(0x10, head), payload(0, tail)]), {
        data: Buffer.concat([head, tail]),
        key: head[0] % 2 === 0,
      });
    });
  });

  test('a frame without an end is dropped once, and colour holds until the next key frame', () => {
    const frames = [];
    const drops = [];
    const joiner = new FrameJoiner(
      joinVp8,
      (frame) => frames.push(frame),
      (reason) => drops.push(reason),
    );
    let sequence = 0;
    const take = (mediaUs, first, more) =>
      joiner.take({ sequence: sequence++, mediaUs, payload: Buffer.of(0x10, first), marker: true, ...more });
    const colour = { matrix: 1, fullRange: true };
    take(1, 0, { colour });
    take(2, 1);
    for (let count = 0; count < 9000; count++) take(3, 1, { marker: false });
    take(4, 0);
    assert.deepEqual(drops, ['oversized']);
    assert.deepEqual(
      frames.map((frame) => [frame.number - frames[0].number, frame.colour]),
      [
        [0, colour],
        [1, colour],
        [3, undefined],
      ],
    );
  });

  test('header extensions are read in both layouts', () => {
    check(fc.boolean(), fc.nat(65_535), fc.nat(), (long, transportSequence, us) => {
      const captureNtpUs = 3.9e15 + us;
      const extensions = {
        1: Buffer.of(1, 2, 3),
        [EXTENSIONS.transportSequence]: wire.u16(transportSequence),
        [EXTENSIONS.captureTime]: wire.ntp(captureNtpUs),
        [EXTENSIONS.colour]: Buffer.of(1, 13, 6, 0x20),
      };
      const packet = parseRtp(
        wire.rtp({ type: 96, sequence: 1, timestamp: 1, ssrc: 1, payload: IDR, extensions, long }),
      );
      const colour = { matrix: 6, fullRange: true };
      assert.deepEqual(readExtensions(packet, EXTENSIONS), { transportSequence, captureNtpUs, colour });
    });
  });

  test('redundant sound comes apart into what was put together', () => {
    check(
      fc.array(fc.record({ behind: fc.nat(16_383), data: bytes() }), { maxLength: 4 }),
      bytes(),
      (copies, data) =>
        assert.deepEqual(
          readRed(wire.red(copies, data)),
          [...copies, { behind: 0, data }].map((block) => ({ ...block, payloadType: wire.TYPES.opus })),
        ),
    );
  });

  test('a request for resends names just the missing packets', () => {
    check(fc.uniqueArray(fc.integer({ min: 65_500, max: 65_600 }), { minLength: 1 }), (numbers) => {
      numbers.sort((a, b) => a - b);
      assert.deepEqual(
        wire.readRtcp(writeNack(7, numbers))[0].sequences,
        numbers.map((each) => each & 0xffff),
      );
    });
  });

  test('transport feedback gives each arrival to a quarter of a millisecond, in any order', () => {
    const arrival = fc.record({ ahead: fc.integer({ min: 1, max: 900 }), afterUs: fc.nat(200_000) });
    check(fc.uniqueArray(arrival, { selector: ({ ahead }) => ahead }), (arrivals) => {
      const feedback = new TransportFeedback();
      const expected = new Map();
      let nowUs = 5e9;
      for (const { ahead, afterUs } of [{ ahead: 0, afterUs: 0 }, ...arrivals]) {
        nowUs += afterUs;
        feedback.add((65_000 + ahead) & 0xffff, nowUs);
        expected.set((65_000 + ahead) & 0xffff, nowUs - (nowUs % 250));
      }
      const told = feedback.take(7).flatMap((message) => wire.readRtcp(message)[0].arrivals);
      assert.deepEqual(
        new Map(told.filter(({ us }) => us).map(({ sequence, us }) => [sequence, us])),
        expected,
      );
      assert.deepEqual(feedback.take(7), []);
    });
  });

  const extensions = { 3: wire.u16(1), 8: Buffer.of(1, 1, 1, 0x10), 9: wire.ntp(1e15) };
  const extended = wire.rtp({
    type: 96,
    sequence: 1,
    timestamp: 1,
    ssrc: 1,
    payload: IDR,
    extensions,
    padding: 4,
  });
  const wholeOrNothing = (frame) => (typeof frame === 'string' ? undefined : frame);
  for (const [name, sample, read] of [
    ['RTP', extended, (data) => parseRtp(data) && readExtensions(parseRtp(data), EXTENSIONS)],
    ['RTCP', Buffer.concat([wire.senderReport(1, 1e15, 1), writeNack(1, [1])]), readSenderReports],
    ['RED', wire.red([{ behind: 960, data: IDR }], IDR), readRed],
    ['H.264', wire.stapA([SPS, PPS, IDR]), (data) => wholeOrNothing(h264Depacketizer([])([data, IDR]))],
    ['VP8', Buffer.of(0x90, 0xe0, 0x81, 1, 2, 3, 4), (data) => wholeOrNothing(joinVp8([data]))],
  ])
    test(`damaged ${name} is read or refused, and nothing is thrown`, () => {
      const outcomes = new Set();
      check(damaged(sample), (data) => void outcomes.add(read(data) === undefined));
      assert.equal(outcomes.size, 2);
    });
});
