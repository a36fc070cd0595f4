// The bytes of a message to or from the WebAssembly. `rust/wire.rs` is the other end.

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
/** Below this length a loop is faster than a call of the encoder or the decoder. */
const SHORT = 24;

export class Writer {
  #bytes = new Uint8Array(64);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  get bytes(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  /** Makes room for `size` bytes, and answers with their offset. */
  #take(size: number): number {
    const at = this.#length;
    this.#length += size;
    if (this.#length > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(this.#length, 4 * Math.min(at, 1 << 16), 2 * at));
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return at;
  }

  count(count: number): this {
    const at = this.#take(4);
    this.#view.setUint32(at, count, true);
    return this;
  }

  flag(flag: boolean | undefined): this {
    return this.count(flag ? 1 : 0);
  }

  float(number: number): this {
    const at = this.#take(8);
    this.#view.setFloat64(at, number, true);
    return this;
  }

  integer(number: bigint): this {
    const at = this.#take(8);
    this.#view.setBigInt64(at, number, true);
    return this;
  }

  /** A lone surrogate becomes U+FFFD, which is as long, so offsets stay right. */
  text(text: string): this {
    if (typeof text !== "string") throw new TypeError(`expected a string, found ${text === null ? text : typeof text}`);
    if (text.length < SHORT && this.#ascii(text)) return this;
    const bytes = encoder.encode(text);
    const at = this.count(bytes.length).#take(bytes.length);
    this.#bytes.set(bytes, at);
    return this;
  }

  #ascii(text: string): boolean {
    const at = this.count(text.length).#take(text.length);
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit > 0x7f) {
        this.#length = at - 4;
        return false;
      }
      this.#bytes[at + index] = unit;
    }
    return true;
  }

  json(data: unknown): this {
    return this.text(JSON.stringify(data));
  }
}

/** Reads straight from the WebAssembly's memory, so it must be done before anything runs there again. */
export class Reader {
  readonly #view: DataView;
  #at: number;

  constructor(view: DataView, at: number) {
    this.#view = view;
    this.#at = at;
  }

  #take(size: number): number {
    return (this.#at += size) - size;
  }

  count(): number {
    return this.#view.getUint32(this.#take(4), true);
  }

  float(): number {
    return this.#view.getFloat64(this.#take(8), true);
  }

  integer(): bigint {
    return this.#view.getBigInt64(this.#take(8), true);
  }

  text(): string {
    const length = this.count();
    const at = this.#take(length);
    let [text, index] = ["", 0];
    for (let byte; length < SHORT && index < length && (byte = this.#view.getUint8(at + index)) < 0x80; index++) {
      text += String.fromCharCode(byte);
    }
    return index === length ? text : decoder.decode(new Uint8Array(this.#view.buffer, at, length));
  }

  /** The caller knows its type from the request. */
  json(): unknown {
    return JSON.parse(this.text());
  }

  /** A copy of a run of bytes. */
  buffer(): ArrayBuffer {
    const length = this.count();
    const at = this.#take(length);
    return this.#view.buffer.slice(at, at + length) as ArrayBuffer;
  }
}
