// Tells the walker how an enrolment is going while the phone is in a pocket.

const NOTE_S = 0.16;
// Nothing vibrates during the walk, which the accelerometer would record.
const CUES = {
  begun: { notesHz: [660, 660] },
  quarter: { notesHz: [880] },
  finished: { notesHz: [660, 880, 1320], vibrationMs: [300, 150, 300] },
  failed: { notesHz: [440, 330], vibrationMs: [800] },
};

let audio = null;

/** Must be called in a tap, or the browser stays silent. */
export function allow() {
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // heard with an iPhone's ring switch off
  audio ??= new AudioContext();
  audio.resume();
}

export function play(name) {
  const { notesHz, vibrationMs } = CUES[name];
  if (vibrationMs) navigator.vibrate?.(vibrationMs);
  audio.resume();
  for (const [place, frequency] of notesHz.entries()) {
    const [tone, atS] = [new OscillatorNode(audio, { frequency }), audio.currentTime + 1.3 * NOTE_S * place];
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.5, atS, 0.01).setTargetAtTime(0, atS + NOTE_S, 0.01); // or it would click
    tone.connect(volume).connect(audio.destination);
    tone.start(atS);
    tone.stop(atS + 2 * NOTE_S);
  }
}
