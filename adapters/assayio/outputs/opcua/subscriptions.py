"""Subscriptions as OPC 10000-4 has them, where asyncua's would leave a client with an old, Good value."""

import secrets
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_server import InternalServer
from asyncua.server.monitored_item_service import MonitoredItemData, MonitoredItemService
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # what is decoded; `ua` has a subclass by that name

from assayio.outputs.opcua.names import RANGE


class Subscriptions(SubscriptionService):
    def __init__(self, server: InternalServer) -> None:
        super().__init__(server.aspace, server)
        # Were ids the same at each start, a returning client would take another's subscription for its own.
        self._sub_id_counter = secrets.randbelow(2**30)

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        created = await super().create_subscription(params, callback, session_id, request_callback)
        subscription = self.subscriptions[created.SubscriptionId]
        subscription.monitored_item_srv = _MonitoredItems(subscription, self.aspace)
        return created

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """A returning client asks until it is refused, and asyncua answers Good for ever."""
        if params.SubscriptionId not in self.subscriptions:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        message = super().republish(params)
        if not message.NotificationData:
            raise ServiceError(StatusCodes.BadMessageNotAvailable)
        return message

    async def transfer_subscriptions(
        self, params: ua.TransferSubscriptionsParameters, session_id: ua.NodeId, callback: Callable[..., Any]
    ) -> list[ua.TransferResult]:
        """Refused, so that the client subscribes anew.

        One that asyncua has transferred goes on waiting for the old connection's requests, in silence.
        """
        refusal = ua.StatusCode(ua.UInt32(StatusCodes.BadSubscriptionIdInvalid))
        return [ua.TransferResult(refusal) for _ in params.SubscriptionIds]

    async def flush(self) -> None:
        """Send what is queued without waiting for each publishing interval."""
        for subscription in list(self.subscriptions.values()):
            await subscription.publish_results()


class _MonitoredItems(MonitoredItemService):
    """The filter of section 7.22.2.

    asyncua's lets a deadband swallow a change of status. It also measures each step from the one before,
    not from the value that the client has, so a slow drift is never reported.
    """

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        if error:
            await self.trigger_statuschange(error)
            return
        item_id = self._monitored_datachange[handle]
        item = self._monitored_items[item_id]
        if item.mode != ua.MonitoringMode.Disabled and self._is_news(item, value):
            item.mvalue.set_current_datavalue(value)
            notification = ua.MonitoredItemNotification(ua.IntegerId(item.client_handle or 0), value)
            await self.isub.enqueue_datachange_event(item_id, notification, item.queue_size)

    async def trigger_datachange(self, handle: int, nodeid: ua.NodeId, attr: AttributeIds) -> None:
        """An item that is enabled, or enabled again, reports its value whatever the filter."""
        self._monitored_items[self._monitored_datachange[handle]].mvalue.current_dvalue = None
        await super().trigger_datachange(handle, nodeid, attr)

    def _is_news(self, item: MonitoredItemData, new: ua.DataValue) -> bool:
        reported = item.mvalue.get_current_datavalue()
        if reported is None or reported.StatusCode != new.StatusCode:
            return True
        wanted = item.filter
        if not isinstance(wanted, DataChangeFilter):
            wanted = DataChangeFilter(ua.DataChangeTrigger.StatusValue)
        if wanted.Trigger == ua.DataChangeTrigger.Status:
            return False
        before, after = (each.Value.Value if each.Value else None for each in (reported, new))
        if wanted.DeadbandType and isinstance(before, float | int) and isinstance(after, float | int):
            return not abs(after - before) <= self._deadband(item, wanted)
        stamped = wanted.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
        return before != after or (stamped and reported.SourceTimestamp != new.SourceTimestamp)

    def _deadband(self, item: MonitoredItemData, wanted: DataChangeFilter) -> float:
        """In the value's unit. A percentage of a range that is not known holds nothing back."""
        if wanted.DeadbandType == ua.DeadbandType.Absolute:
            return float(wanted.DeadbandValue)
        node = self.aspace.get(item.read_value_id.NodeId) if item.read_value_id else None
        for child in node.references if node else ():
            if child.IsForward and child.BrowseName.Name == RANGE:
                span = self.aspace.read_attribute_value(child.NodeId, AttributeIds.Value).Value
                if span and isinstance(span.Value, ua.Range):
                    return float(wanted.DeadbandValue / 100 * (span.Value.High - span.Value.Low))
        return 0.0
