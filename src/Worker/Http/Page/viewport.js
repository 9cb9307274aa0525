const MARGIN = 24;
const LARGEST_FIT = 1.15;

/** Pans and zooms an SVG element by moving its view box. */
export class Viewport {
  #svg;
  #content;
  #view = { x: 0, y: 0, scale: 1 };

  constructor(svg, content) {
    this.#svg = svg;
    this.#content = content;
    new ResizeObserver(() => this.fit()).observe(svg);
    svg.addEventListener('pointermove', event => {
      if (event.buttons === 1) {
        this.#view.x -= event.movementX / this.#view.scale;
        this.#view.y -= event.movementY / this.#view.scale;
        this.#apply();
      }
    });
    svg.addEventListener('wheel', event => {
      if (event.ctrlKey) {
        event.preventDefault();
        this.zoom(event.deltaY < 0 ? 1.1 : 1 / 1.1);
      }
    }, { passive: false });
  }

  get tall() {
    return this.#svg.clientHeight > 1.1 * this.#svg.clientWidth;
  }

  fit() {
    const box = this.#content.getBBox();
    const scale = Math.min(
      LARGEST_FIT, this.#svg.clientWidth / (box.width + 2 * MARGIN), this.#svg.clientHeight / (box.height + 2 * MARGIN));
    this.#view = { x: box.x + box.width / 2, y: box.y + box.height / 2, scale: scale || 1 };
    this.#apply();
  }

  zoom(factor) {
    this.#view.scale = Math.max(0.05, Math.min(4, this.#view.scale * factor));
    this.#apply();
  }

  #apply() {
    const { x, y, scale } = this.#view;
    const [width, height] = [this.#svg.clientWidth / scale, this.#svg.clientHeight / scale];
    this.#svg.setAttribute('viewBox', `${x - width / 2} ${y - height / 2} ${width} ${height}`);
  }
}
