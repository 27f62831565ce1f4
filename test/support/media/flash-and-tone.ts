/** Black and silent, then from 0.4 s on red on the left, blue on the right and a tone. */
export const picture = (size = '320x180', seconds = 1) =>
  `-f lavfi -i color=blue:${size}:r=25:d=${seconds},drawbox=w=iw/2:c=red:t=fill,drawbox=c=black:t=fill:enable='lt(t,0.39)'`;
export const sound = (rate, seconds = 1) =>
  `-f lavfi -i aevalsrc='0.5*sin(2*PI*1000*t)*gte(t,0.4)':s=${rate}:d=${seconds}`;
