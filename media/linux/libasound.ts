// The few functions of the system's ALSA library that Farcam needs.
import koffi from 'koffi';
import { DeviceMissingError } from '../../model/errors.js';
import { binder } from './libc.js';

export const ALSA_CONSTANTS = {
  SND_PCM_STREAM_PLAYBACK: 0,
  SND_PCM_STREAM_CAPTURE: 1,
  SND_PCM_NONBLOCK: 1,
  SND_PCM_ACCESS_RW_INTERLEAVED: 3,
  SND_PCM_FORMAT_S16_LE: 2,
  SND_PCM_STATE_PREPARED: 2,
  SND_CTL_ELEM_IFACE_PCM: 3,
} as const;

export type Handle = bigint;
type Out<T = number> = [T];

function load() {
  let library;
  try {
    library = koffi.load('libasound.so.2');
  } catch {
    throw new DeviceMissingError('The ALSA library is missing. Install it: apt-get install libasound2.');
  }
  const bind = binder(library);
  const simple = (name: string) => bind<[Handle]>(`int snd_pcm_${name}(void *pcm)`);
  const both = (name: string) => bind<[Handle, Buffer]>(`int snd_pcm_${name}(void *pcm, void *params)`);
  const set = (name: string) =>
    bind<[Handle, Buffer, number]>(
      `int snd_pcm_hw_params_set_${name}(void *pcm, void *params, unsigned int value)`,
    );
  const near = (name: string) =>
    bind<[Handle, Buffer, Out, null]>(
      `int snd_pcm_hw_params_set_${name}_near(void *pcm, void *params, _Inout_ unsigned int *value, int *side)`,
    );
  const transfer = (name: string) =>
    bind<[Handle, Uint8Array, number]>(`long snd_pcm_${name}(void *pcm, void *data, unsigned long frames)`);

  // The library prints its own errors, often many for one cause. Any C function that ignores its
  // arguments silences it, and unlike a JavaScript one is safe to call from the thread pool.
  const ignore = library.symbol('snd_asoundlib_version') as bigint;
  bind<[bigint]>('int snd_lib_error_set_handler(void *handler)')(ignore);

  return {
    open: bind<[Out<Handle | null>, string, number, number]>(
      'int snd_pcm_open(_Out_ void **pcm, const char *name, int stream, int mode)',
    ),
    close: simple('close'),
    prepare: simple('prepare'),
    start: simple('start'),
    drop: simple('drop'),
    state: simple('state'),
    paramsSize: bind<[]>('size_t snd_pcm_hw_params_sizeof()'),
    anyParams: both('hw_params_any'),
    applyParams: both('hw_params'),
    setResampling: set('rate_resample'),
    setAccess: set('access'),
    setFormat: set('format'),
    setChannels: set('channels'),
    setRate: near('rate'),
    setPeriodTime: near('period_time'),
    setBufferTime: near('buffer_time'),
    softParamsSize: bind<[]>('size_t snd_pcm_sw_params_sizeof()'),
    currentSoftParams: both('sw_params_current'),
    applySoftParams: both('sw_params'),
    boundary: bind<[Buffer, Out<number | bigint>]>(
      'int snd_pcm_sw_params_get_boundary(void *params, _Out_ unsigned long *value)',
    ),
    setSilenceSize: bind<[Handle, Buffer, number | bigint]>(
      'int snd_pcm_sw_params_set_silence_size(void *pcm, void *params, unsigned long value)',
    ),
    availDelay: bind<[Handle, Out, Out]>(
      'int snd_pcm_avail_delay(void *pcm, _Out_ long *avail, _Out_ long *delay)',
    ),
    read: transfer('readi'),
    write: transfer('writei'),
    control: {
      open: bind<[Out<Handle | null>, string, number]>(
        'int snd_ctl_open(_Out_ void **card, const char *name, int mode)',
      ),
      close: bind<[Handle]>('int snd_ctl_close(void *card)'),
      valueSize: bind<[]>('size_t snd_ctl_elem_value_sizeof()'),
      setInterface: bind<[Buffer, number], void>(
        'void snd_ctl_elem_value_set_interface(void *value, int kind)',
      ),
      setName: bind<[Buffer, string], void>(
        'void snd_ctl_elem_value_set_name(void *value, const char *name)',
      ),
      read: bind<[Handle, Buffer]>('int snd_ctl_elem_read(void *card, void *value)'),
      integer: bind<[Buffer, number]>('long snd_ctl_elem_value_get_integer(void *value, unsigned int index)'),
    },
  };
}

let loaded: ReturnType<typeof load> | undefined;
export const libasound = (): ReturnType<typeof load> => (loaded ??= load());
