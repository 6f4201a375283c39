// A stored file's thumbnail or player. Neither is shown unless the browser can read the file.
import { make } from './elements.js'

const PICTURE = /\.(?:png|jpe?g|gif|webp|avif|bmp)$/i
const VIDEO = /\.(?:mp4|m4v|mov|webm|ogv)$/i

export function loadMedia({ key, url, displayName }, { onPicture, onVideo }) {
  if (PICTURE.test(key)) {
    const image = make('img', { src: url, alt: '' })
    image.onload = () => onPicture(image)
  } else if (VIDEO.test(key)) {
    const video = make('video', {
      src: url,
      controls: true,
      preload: 'metadata',
      playsInline: true,
      ariaLabel: displayName,
    })
    video.onloadedmetadata = () => onVideo(video)
  }
}
