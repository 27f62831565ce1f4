// Chromium's ways between a track and a stream of its frames. Other browsers lack them, so look before use.
declare const MediaStreamTrackProcessor: new <Frame = VideoFrame>(init: {
  track: MediaStreamTrack;
  maxBufferSize?: number;
}) => {
  readable: ReadableStream<Frame>;
};

declare const MediaStreamTrackGenerator: {
  new (init: { kind: 'video' }): MediaStreamTrack & { writable: WritableStream<VideoFrame> };
  new (init: { kind: 'audio' }): MediaStreamTrack & { writable: WritableStream<AudioData> };
};
