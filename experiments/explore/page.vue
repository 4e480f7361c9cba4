<!-- The browser's half of the page. It keeps only the text being typed; session.py has the rest. -->
<template>
  <div class="explore" :aria-busy="String(view.answered < asked || view.busy)">
    <header>
      <h1>triggersim</h1>
      <nav aria-label="Presets">
        <button v-for="each in presets" :key="each.name" type="button" @click="pick(each)"
                :aria-pressed="String(each === preset)">{{ each.name }}</button>
      </nav>
      <p class="hint">{{ preset ? preset.hint : "Your own setting." }}</p>
    </header>

    <section class="run">
      <div class="buttons">
        <button type="button" class="main" @click="ask(view.playing ? 'pause' : 'play')">
          {{ view.playing ? "❚❚ Pause" : "▶ Play" }}
        </button>
        <button type="button" @click="ask('step')">Step</button>
        <button type="button" @click="ask('reset')">Reset</button>
        <button type="button" @click="ask('download')" :disabled="!picture">Download</button>
      </div>
      <p v-if="view.problem && !view.bad_box" class="problem" role="alert">{{ view.problem }}</p>
      <p v-if="view.status" class="status">{{ view.status }}</p>
      <div class="key">
        <span v-for="each in view.key" :key="each.label">
          <i :style="{ borderColor: each.colour }"></i>{{ each.label }}
        </span>
        <span v-if="view.key"><i class="dashed"></i>infinite population</span>
        <select v-if="view.sizes.length" v-model="focus" @change="ask('look')" aria-label="Shown">
          <option :value="null">each size</option>
          <option v-for="size in view.sizes" :key="size" :value="size">levels of size {{ size }}</option>
        </select>
      </div>
      <div class="picture" ref="picture">
        <img v-if="picture" class="chart" :src="picture"
             alt="The shares and the mean payoff, by generation">
        <span v-else-if="!view.problem">Starting. An engine's first use compiles it.</span>
      </div>
      <p class="numbers"><span v-for="line in view.numbers" :key="line">{{ line }} </span></p>
      <p v-for="note in view.notes" :key="note" class="note">{{ note }}</p>
    </section>

    <form class="boxes" @submit.prevent="ask('enter')">
      <div v-for="box in form" :key="box.name" :title="box.help" @focusin="explain(box, $event)"
           :class="{ wide: box.wide || box.name === view.bad_box }">
        <label :for="box.name">{{ box.label }}</label>
        <select v-if="box.choices.length" :id="box.name" v-model="typed[box.name]"
                :aria-invalid="String(box.name === view.bad_box)" @keydown.enter.prevent="ask('enter')">
          <option v-for="choice in box.choices" :key="choice">{{ choice }}</option>
        </select>
        <input v-else :id="box.name" v-model="typed[box.name]" :placeholder="box.placeholder"
               :aria-invalid="String(box.name === view.bad_box)" @keydown.enter.prevent="ask('enter')"
               autocomplete="off" autocapitalize="off" spellcheck="false">
        <p v-if="box.name === view.bad_box" class="problem" role="alert">{{ view.problem }}</p>
      </div>
      <footer class="wide" v-if="view.restarts || help">
        <p v-if="view.restarts" class="note changed">
          Enter, Reset, Step or Play starts a new run with these values.
        </p>
        <p class="help">{{ help }}</p>
      </footer>
    </form>

    <section class="details" v-if="view.command">
      <div v-for="(command, what) in commands" :key="what">
        <h2>The command that repeats {{ what }}</h2>
        <p class="command"><template v-for="word in command.split(' ')"><span>{{ word }}</span>{{ " " }}</template></p>
      </div>
      <h2>Groups dealt at random from this generation, a row each</h2>
      <p v-if="!view.own_game" class="help">Level s<i>k</i> cooperates if at least <i>k</i> others did in the last round.</p>
      <div class="groups">
        <table>
          <tr v-for="(group, row) in view.groups" :key="row">
            <td v-for="(member, seat) in group" :key="seat" :class="{ stays: member.stays }"
                :style="{ borderColor: member.colour }">
              {{ member.label }}<br><small>{{ member.fate }}</small>
            </td>
          </tr>
        </table>
      </div>
    </section>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ typed: {}, help: "", focus: null, asked: 0, askedAt: 0, sent: "" }),
  computed: {
    commands() {
      const { command, download_command } = this.view;
      if (!download_command || download_command === command) return { "this run": command };
      return { "your last download": download_command, "this run": command };
    },
    preset() {
      return this.presets.find((each) => this.same(each.boxes, this.view.boxes));
    },
  },
  watch: {
    view({ download, sizes, problem, refusals }, before) {
      if (!sizes.includes(this.focus)) this.focus = null;
      if (problem && (problem !== before.problem || refusals !== before.refusals)) {
        this.$nextTick(() => this.$el.querySelector(".problem").scrollIntoView({ block: "nearest" }));
      }
      if (!download) return;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([download], { type: "text/csv" }));
      link.download = "run.csv";
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
  created() {
    this.typed = { ...this.view.boxes };
    this.asked = this.view.answered;
  },
  mounted() {
    // One question at a time, so that a slow machine gets fewer frames and no backlog.
    this.timer = setInterval(() => {
      const wanted = this.view.working || this.state() !== this.sent;
      const waiting = this.view.answered < this.asked;
      const lost = Date.now() - this.askedAt > 10000; // As when the connection drops.
      if (waiting ? lost : wanted) this.ask("look");
    }, 150);
  },
  beforeDestroy() {
    clearInterval(this.timer);
  },
  methods: {
    ask(action) {
      const size = this.size();
      this.sent = this.state();
      this.askedAt = Date.now();
      this.tell({ action, size, focus: this.focus, boxes: { ...this.typed }, number: ++this.asked });
    },
    state() {
      return JSON.stringify([this.size(), this.typed]);
    },
    explain(box, { target }) {
      this.help = box.help;
      this.$nextTick(() => target.scrollIntoView({ block: "nearest" })); // Clear of the footer.
    },
    pick(preset) {
      this.typed = { ...preset.boxes };
      this.ask("reset");
    },
    size() {
      const { clientWidth, clientHeight } = this.$refs.picture;
      const sharpness = Math.min(2, Math.max(1, window.devicePixelRatio));
      return [Math.max(240, clientWidth), Math.max(240, clientHeight), sharpness];
    },
    same(one, other) {
      return this.form.every((box) => one[box.name] === other[box.name]);
    },
  },
};
</script>

<style id="explore">
.explore {
  display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px 28px; align-content: start;
  width: 100%; max-width: 1600px; margin: 0 auto; padding: 12px 14px 48px; color: #222;
}
@media (min-width: 900px) {
  .explore { grid-template: auto auto 1fr / 310px minmax(0, 1fr); padding-inline: 24px; }
  .explore header { grid-column: 1 / -1; }
  .explore .boxes { grid-area: 2 / 1 / 4; }
}
/* Solara's notice of a lost server, which is otherwise white on white and covers its own button. */
.v-overlay[style*="100002"] { pointer-events: none !important; align-items: flex-end; }
.v-overlay[style*="100002"] .v-overlay__scrim { display: none; }
.v-overlay[style*="100002"] .v-overlay__content { padding: 12px; background: #222; border-radius: 8px; }
.explore p { margin: 6px 0; }
.explore h1 { font-size: 24px; margin-right: 20px; color: #332288; }
.explore h2 { font-size: 16px; margin: 10px 0 4px; }
.explore header, .explore nav, .explore .buttons, .explore .key, .explore .numbers {
  display: flex; flex-wrap: wrap; align-items: center; gap: 4px 8px;
}
.explore .hint { flex-basis: 100%; }
.explore button { padding: 7px 12px; border: 1px solid #999; border-radius: 5px; }
.explore button:disabled { opacity: 0.4; }
.explore button[aria-pressed="true"] { background: #e4e1f3; border-color: #332288; }
.explore button.main { min-width: 100px; background: #332288; color: white; }
.explore :focus-visible { outline: 2px solid #0072b2; }
.explore .status { font-weight: 500; }
.explore .status, .explore .problem, .explore .note { overflow-wrap: anywhere; }
.explore .problem { padding: 6px 10px; background: #fde7e4; color: #8a1508; }
.explore .note { padding: 6px 10px; background: #fff5d9; font-size: 14px; }
.explore .key { min-height: 28px; column-gap: 14px; }
.explore .key i {
  display: inline-block; width: 18px; margin-right: 4px; border-top: 3px solid; vertical-align: middle;
}
.explore .key select { width: auto; }
.explore .key .dashed { width: 24px; border-top: 2px dashed #555; }
.explore .picture {
  display: flex; align-items: center; justify-content: center; height: clamp(420px, 38vw, 620px);
  position: relative;
}
/* It is drawn to fit its room, so it must have no say in that room's size. */
.explore .chart { position: absolute; width: 100%; height: 100%; object-fit: contain; }
.explore .numbers { min-height: 24px; column-gap: 28px; }
.explore .boxes { display: grid; grid-template-columns: 1fr 1fr; gap: 6px 10px; align-content: start; }
.explore footer { position: sticky; bottom: 0; background: white; border-top: 1px solid #ddd; }
.explore .boxes :is(input, select, .problem) { scroll-margin-bottom: 190px; }
.explore .wide { grid-column: 1 / -1; }
.explore label, .explore .help { font-size: 14px; color: #555; }
.explore input, .explore select {
  width: 100%; height: 34px; padding: 0 8px; border: 1px solid #999; border-radius: 4px;
  appearance: auto;
}
.explore [aria-invalid="true"] { border: 2px solid #c21e0b; }
.explore .command { padding: 8px 10px; background: #f3f3f3; font: 14px/1.5 monospace; user-select: all; }
.explore .command span { display: inline-block; overflow-wrap: anywhere; } /* No breaks at hyphens. */
.explore .groups { overflow-x: auto; }
.explore table { border-spacing: 2px; font-size: clamp(12px, 1vw, 15px); line-height: 1.2; }
.explore td { padding: 3px; border-left: 5px solid; color: #666; }
.explore td.stays { background: #eee; color: #222; }
</style>
