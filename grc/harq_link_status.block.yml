id: harq_link_status
label: HARQ Link Status
category: '[HARQ]/Radio'
flags: [python]

parameters:
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- domain: message
  id: stats

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.link_status()
    ${gui_hint() % f'self.{id}.widget()'}

documentation: |-
  Shows a radio link's state, SNR, constellation and bit rate in one line, or why the link is down. Connect any node's stats port to the input. It needs the QT GUI generate option.

file_format: 1
