"""What R&S's simulated sensors and meters share."""

from tas_simulators.scpi import command, number, switch
from tas_simulators.sensor import Corrections, SimulatedSensor

LEFT_CORRECTIONS = ("CORR:OFFS -10|0.7|20", "CORR:OFFS:STAT ON|OFF", "CORR:DCYC 12.5|50", "CORR:DCYC:STAT ON|OFF")


class SimulatedRsSensor(SimulatedSensor):
    def reset(self) -> None:
        self.corrections = Corrections()

    def prepare_for_change(self) -> None:
        """Refuse a setting now, or finish what the old one measured."""

    def _correct(self, **values: object) -> None:
        self.prepare_for_change()
        vars(self.corrections).update(values)

    @command("[SENSe<n>:]CORRection:OFFSet")
    def _set_offset(self, text: str) -> None:
        self._correct(offset_db=number(text, -200, 200))

    @command("[SENSe<n>:]CORRection:OFFSet:STATe")
    def _switch_offset(self, text: str) -> None:
        self._correct(offset_on=switch(text))

    @command("[SENSe<n>:]CORRection:DCYCle")
    def _set_duty_cycle(self, text: str) -> None:
        self._correct(duty_cycle_percent=number(text, 0.001, 100))

    @command("[SENSe<n>:]CORRection:DCYCle:STATe")
    def _switch_duty_cycle(self, text: str) -> None:
        self._correct(duty_cycle_on=switch(text))
