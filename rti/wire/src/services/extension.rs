//! Fedstep's own calls and callbacks.

use fedstep_proto::v1 as pb;
use fedstep_proto::v1::extension_callback::Callback as Notice;
use fedstep_proto::v1::extension_request::Request;
use fedstep_proto::v1::extension_response::Response;

use crate::table::prelude::*;

calls! {
    AgreeTerms { terms: terms } = AgreeTerms { terms };
    SubmitActions { time: time, actions: actions } = SubmitActions { time, actions };
    FollowWorld { log: log, totals: totals, echo: echo } = FollowWorld { log, totals, echo };
    DrawWorld { scenery: scenery } = DrawWorld { scenery };
    SetPace { paused: paused, rate: rate } = SetPace { paused, rate };
    ReportWork { computing_us: computing_us, rollbacks: rollbacks, replayed: replayed }
        = ReportWork { computing_us, rollbacks, replayed };
    QueryTally {} = QueryTally -> Tally;
    QueryFom {} = QueryFom -> Modules;
    QueryHoldUp {} = QueryHoldUp -> Text;
    Abandon { reason: reason } = Abandon { reason };
    ChartWorld { chart: chart } = ChartWorld { chart };
    SetView { time: time, cells: cells } = SetView { time, cells };
    HandOver { time: time, to: to, migrants: migrants } = HandOver { time, to, migrants };
    QueryWorld {} = QueryWorld;
    Audit {} = Audit -> Amount;
    RestoreTally { time: time, tally: tally } = RestoreTally { time, tally };
    UpdateMany { packed: updates, tag: tag, time: time } = UpdateMany { updates, tag, time };
}

callbacks! {
    Callback:
    ActionOutcomes { time: time, outcomes: outcomes } = ActionOutcomes { time, outcomes };
    ActionLog { time: time, actions: actions } = ActionLog { time, actions };
    Changes { time: time, packed: changes } = Changes { time, changes };
    Totals { time: time, tally: tally } = Totals { time, tally };
    MemberLost { name: name, reason: reason } = MemberLost { name, reason };
    Arrivals { time: time, migrants: migrants } = Arrivals { time, migrants };
    Audit { sent: sent } = Audit { sent };
    Warning { text: text } = Warning { text };
    RunFailed { reason: reason } = RunFailed { reason };
    World { packed: objects } = World { objects };
    UpdateRefused { object: object, exception: exception } = UpdateRefused { object, exception };
}
