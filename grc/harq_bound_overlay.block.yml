id: harq_bound_overlay
label: Bound Overlay
category: '[HARQ]'
flags: [python, show_id]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: model
  label: Channel
  dtype: enum
  default: awgn
  options: [awgn, bsc, rayleigh, rician]
  option_labels: [AWGN, BSC, Rayleigh, Rician]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '2.0'
  hide: ${ 'none' if model != 'bsc' else 'all' }
- id: crossover
  label: Crossover probability
  dtype: real
  default: '0.05'
  hide: ${ 'none' if model == 'bsc' else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: ${ 'none' if model != 'bsc' else 'all' }
- id: k_factor
  label: K factor (ratio)
  dtype: real
  default: '10.0'
  hide: ${ 'none' if model == 'rician' else 'all' }
- id: coherence
  label: Coherence (symbols)
  dtype: int
  default: '32'
  hide: ${ 'none' if model in ('rayleigh', 'rician') else 'all' }
- id: pilots
  label: Pilots per block
  dtype: int
  default: '0'
  hide: ${ 'none' if model in ('rayleigh', 'rician') else 'all' }
- id: feedback
  label: Feedback
  dtype: raw
  default: None
  hide: part
- id: deadline
  label: Deadline (channel uses)
  dtype: raw
  default: None
  hide: part
- id: display
  label: Display
  dtype: enum
  default: qt
  options: [qt, file]
  option_labels: [Qt widget, File]
- id: path
  label: Picture file
  dtype: file_save
  default: operating-point.png
  hide: ${ 'none' if display == 'file' else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if display == 'qt' else 'all' }

inputs:
- domain: message
  id: stats

asserts:
- ${ -100 <= snr_db <= 100 }
- ${ 0 <= crossover <= 0.5 }
- ${ display == 'qt' or path.lower().endswith(('.png', '.svg', '.pdf')) }

templates:
  imports: from gnuradio import harq
  make: |-
    <% channel = {'awgn': f'AWGN({snr_db}, "{modulation}")', 'bsc': f'BSC({crossover})', 'rayleigh': f'Rayleigh({snr_db}, {coherence}, "{modulation}", {pilots})', 'rician': f'Rician({snr_db}, {k_factor}, {coherence}, "{modulation}", {pilots})'}[model] %>\
    % if display == 'qt':
    harq.bound_overlay(${scheme}, harq.channels.${channel}, feedback=${feedback}, deadline=${deadline})
    ${gui_hint() % f'self.{id}.widget()'}
    % else:
    harq.bound_overlay(${scheme}, harq.channels.${channel}, ${path}, feedback=${feedback}, deadline=${deadline})
    % endif
  callbacks:
  - |-
    <% channel = {'awgn': f'AWGN({snr_db}, "{modulation}")', 'bsc': f'BSC({crossover})', 'rayleigh': f'Rayleigh({snr_db}, {coherence}, "{modulation}", {pilots})', 'rician': f'Rician({snr_db}, {k_factor}, {coherence}, "{modulation}", {pilots})'}[model] %>set_channel(harq.channels.${channel})
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  Draws a link's mean blocklength and throughput, with 95 % intervals, over the bounds for its channel and the scheme's epsilon.

  stats: connect the transmitter's stats port.
  Channel: the model whose bounds are drawn. When its parameter changes, the measurement restarts.
  Feedback, Deadline: for the random-coding bound, such as harq.channels.Feedback(delay=20, nack_to_ack=1e-4) and 400.
  Display: the Qt widget is live, and needs the QT GUI generate option. With No GUI choose File, which is written as PNG, SVG or PDF when the flowgraph stops.

  The transmitter cannot see undetected errors, so every acknowledged message counts as delivered.

file_format: 1
