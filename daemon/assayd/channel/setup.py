"""What a channel runs with. It is replaced whole, so a spectrum never meets half of a change."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from assaycal.calibration.calibration import Calibration
from assaycal.diagnostics.limits import LIMIT_PROBABILITY, OutlierLimits
from assayd.config.line import Limits
from assayd.config.schema import ChannelSettings
from assayd.measurement import Adjustment


@dataclass(frozen=True)
class Running:
    """The calibration that one product runs."""

    calibration: Calibration
    configured: str
    """The id of the config's calibration file, which differs from the running one after a recalibration."""
    swaps: int = 0
    """How often it has been swapped. This tells a calibration that is back from one that never left."""


@dataclass(frozen=True)
class Setup:
    """A channel, turned to one of its products. A channel without products has one, whose name is empty."""

    name: str
    settings: ChannelSettings
    products: Mapping[str, Running]
    product: str
    all_swaps: int = 0
    """Those of all the products that the channel has ever had."""

    @classmethod
    def of(
        cls, name: str, settings: ChannelSettings, products: Mapping[str, Running], all_swaps: int = 0
    ) -> Setup:
        return cls(name, settings, products, next(iter(products)), all_swaps)

    def for_product(self, product: str) -> Setup:
        return self if product == self.product else self._by_product[product]

    def for_check(self, standard: str) -> Setup:
        return self.for_product(self.settings.product_of_check(standard) or next(iter(self.products)))

    def trying(self, calibration: Calibration, product: str) -> Setup:
        """To see what a calibration makes of a product's spectra. The product may have left the config."""
        return replace(self, products={product: Running(calibration, calibration.id)}, product=product)

    def swapped_to(self, calibration: Calibration) -> Setup:
        """With another calibration for this product."""
        running = Running(calibration, self.configured, self.swaps + 1)
        return replace(self, products={**self.products, self.product: running}, all_swaps=self.all_swaps + 1)

    @property
    def calibration(self) -> Calibration:
        return self.products[self.product].calibration

    @property
    def configured(self) -> str:
        return self.products[self.product].configured

    @property
    def swaps(self) -> int:
        return self.products[self.product].swaps

    @cached_property
    def limits(self) -> Mapping[str, Limits]:
        return self.settings.limits_of(self.product)

    @cached_property
    def outlier_limits(self) -> Mapping[str, OutlierLimits]:
        """At the channel's level, for the properties that have them."""
        level = self.settings.outlier_level or LIMIT_PROBABILITY
        return {each.name: limits for each in self.calibration.models if (limits := each.limits_at(level))}

    @cached_property
    def adjustments(self) -> tuple[Adjustment, ...]:
        """Those in force."""
        return tuple(each for each in self._configured_adjustments if each not in self.spent_adjustments)

    @cached_property
    def spent_adjustments(self) -> tuple[Adjustment, ...]:
        """Those still in the config whose correction a transfer has made itself."""
        recorded = {item for change in self.calibration.lineage for item in change.details.items()}
        return tuple(each for each in self._configured_adjustments if taken_over(each) in recorded)

    @cached_property
    def _configured_adjustments(self) -> tuple[Adjustment, ...]:
        return tuple(
            Adjustment(name, each.bias, each.slope)
            for name, each in sorted(self.settings.adjust_of(self.product).items())
            if name in self.calibration.properties and (each.bias, each.slope) != (0, 1)
        )

    @cached_property
    def properties(self) -> tuple[str, ...]:
        """This product's, with the derived ones last."""
        return self.settings.with_derived(self.calibration.properties)

    @cached_property
    def all_properties(self) -> tuple[str, ...]:
        return self.settings.all_properties(each.calibration.properties for each in self.products.values())

    def unit(self, name: str) -> str:
        """From this product's calibration, else from that of another product which has the property."""
        calibrations = (self.calibration, *(each.calibration for each in self.products.values()))
        return next((each.units.get(name, "") for each in calibrations if name in each.properties), "")

    @cached_property
    def basis(self) -> str:
        """All that a value belongs to. Once this changes, the values made so far are no longer valid."""
        derived = {name: formula.text for name, formula in self.settings.derived.items()}
        return basis_of(self.product, self.calibration.id, self.swaps, self.adjustments, derived)

    @cached_property
    def _by_product(self) -> Mapping[str, Setup]:
        return {product: replace(self, product=product) for product in self.products}


def basis_of(
    product: str,
    calibration: str,
    swaps: int,
    adjustments: tuple[Adjustment, ...],
    derived: Mapping[str, str],
) -> str:
    return json.dumps((product, calibration, swaps, adjustments, derived))


def taken_over(adjustment: Adjustment) -> tuple[str, str]:
    """The entry in a calibration's lineage that says so. Stored calibrations hold these very words."""
    name, bias, slope = adjustment
    return f"{name} adjustment taken over", f"{float(slope)!r} * model + {float(bias)!r}"
