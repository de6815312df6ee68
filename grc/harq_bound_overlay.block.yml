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
  options: [awgn, bsc]
  option_labels: [BI-AWGN, BSC]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '2.0'
  hide: ${ 'none' if model == 'awgn' else 'all' }
- id: crossover
  label: Crossover probability
  dtype: real
  default: '0.05'
  hide: ${ 'none' if model == 'bsc' else 'all' }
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
    <% channel = f'AWGN({snr_db})' if model == 'awgn' else f'BSC({crossover})' %>\
    % if display == 'qt':
    harq.bound_overlay(${scheme}, harq.channels.${channel})
    ${gui_hint() % f'self.{id}.widget()'}
    % else:
    harq.bound_overlay(${scheme}, harq.channels.${channel}, ${path})
    % endif
  callbacks:
  - set_channel(harq.channels.${ f'AWGN({snr_db})' if model == 'awgn' else f'BSC({crossover})' })
  - set_epsilon((${scheme}).epsilon)

documentation: |-
  Draws a link's mean blocklength and throughput, with 95 % intervals, over the bounds for its channel and the scheme's epsilon.

  stats: connect the transmitter's stats port.
  Channel: the model whose bounds are drawn. When its parameter changes, the point is measured afresh.
  Display: the Qt widget is live, and needs the QT GUI generate option. With No GUI choose File, which is written as PNG, SVG or PDF when the flowgraph stops.

  The transmitter cannot see undetected errors, so every acknowledged message counts as delivered.

file_format: 1
