using LHGstore.Engine.Ledger;
using LHGstore.Tests;
using static LHGstore.Analytics.Tests.Fraud.Watched;

namespace LHGstore.Analytics.Tests.Fraud;

public sealed class RetentionTests : IDisposable
{
    private readonly WallClock _wall = new();
    private readonly Watched _watched;

    public RetentionTests() =>
        _watched = new(options: new LedgerOptions { Retention = TimeSpan.FromDays(10), Partitions = 2, Wall = _wall });

    private EventClock Clock => _watched.Detector.Ledger.Clock;

    public void Dispose() => _watched.Dispose();

    [Fact]
    public void Results_that_age_out_are_sent_as_expired_even_if_no_timed_pass_saw_them()
    {
        _watched.Apply([.. Loop(0), new ModelFlag("A", true, 0)]);
        _watched.Tick(11 * Day);
        _watched.Detector.Settle();
        Assert.Equal(["Raised", "Expired"], _watched.StatusesOf("cycle"));
        Assert.Equal(["Raised", "Expired"], _watched.StatusesOf("ring"));
        Assert.Equal(["Raised", "Raised", "Expired", "Expired"], _watched.StatusesOf("path"));
        Assert.Equal(-1, _watched.Detector.Ledger.FindAccount("A"));
    }

    [Fact]
    public void A_result_with_a_later_proof_is_updated_when_its_first_ages_out()
    {
        _watched.Apply(Loop(0));
        _watched.Apply(Loop(8 * Day));
        _watched.Tick(11 * Day);
        _watched.Detector.Settle();
        Assert.Equal(["Raised", "Updated"], _watched.StatusesOf("cycle"));
    }

    [Fact]
    public void Expiry_is_overdue_once_a_pass_has_held_it_for_a_third_of_the_retention_and_until_that_ends()
    {
        var detector = _watched.Detector;
        _watched.Apply(Loop(0));
        _watched.Tick(9 * Day);
        detector.Settle();
        detector.RequestPass();
        _watched.Tick(9 * Day);
        _watched.Tick(11 * Day);
        Assert.False(detector.IsExpiryOverdue);
        _watched.Tick(13 * Day);
        Assert.True(detector.IsExpiryOverdue);
        while (detector.IsExpiryOverdue)
        {
            Assert.True(detector.Step());
        }

        Assert.Equal(detector.Ledger.DueHorizon, detector.Ledger.Horizon);
    }

    [Fact]
    public void A_few_wrong_timestamps_expire_nothing()
    {
        _watched.Apply(Loop(0));
        _watched.Apply([.. Enumerable.Range(0, 5000).Select(i => _watched.Pay("x", "y", i % 10 == 0 ? 7900 * 365 * Day : Day))]);
        _watched.Detector.Settle();
        Assert.Equal(["Raised"], _watched.StatusesOf("cycle"));
    }

    [Fact]
    public void A_partition_that_runs_ahead_expires_nothing_until_the_other_is_idle()
    {
        _watched.Apply(Loop(0), source: 1);
        _watched.Tick(300 * Day, source: 0);
        _watched.Detector.Settle();
        Assert.Equal(["Raised"], _watched.StatusesOf("cycle"));
        _wall.Passed += EventClock.IdleAfter;
        Clock.NoteRead(1, unread: 0, hasMoved: false);
        _watched.Detector.Settle();
        Assert.Equal(["Raised", "Expired"], _watched.StatusesOf("cycle"));
    }

    [Fact]
    public void Transfers_dated_in_the_future_move_no_clock_even_if_all_else_is_idle()
    {
        _watched.Apply(Loop(0), source: 1);
        _watched.Tick(Day, source: 0);
        _watched.Tick(WallClock.Start + (365 * Day), source: 0);
        _wall.Passed += EventClock.IdleAfter;
        Clock.NoteRead(1, unread: 0, hasMoved: false);
        _watched.Detector.Settle();
        Assert.Equal((RandomEvents.Start + Day, 2 * EventClock.BlockSize), (Clock.Now, Clock.FutureTimes));
        Assert.Equal(["Raised"], _watched.StatusesOf("cycle"));
        Assert.Equal([Admission.Applied], _watched.Apply([_watched.Pay("A", "B", Day)]));
    }

    [Fact]
    public void A_producer_whose_clock_is_a_little_fast_counts_as_the_present()
    {
        _watched.Tick(WallClock.Start + (2 * Hour));
        Assert.Equal(RandomEvents.Start + WallClock.Start, Clock.Now);
    }

    [Theory]
    [InlineData(0L, true)]
    [InlineData(6886L, false)]
    [InlineData(null, false)]
    public void A_partition_that_brings_no_transfers_is_left_out_only_at_its_real_end(long? unread, bool isLeftOut)
    {
        _watched.Apply(Loop(0));
        for (var second = 0; second <= 10; second++, _wall.Passed += TimeSpan.FromSeconds(1))
        {
            _watched.Apply([new ModelFlag($"F{second}", true, 0), new ModelCancel($"c{second}")], source: 1);
            Clock.NoteRead(1, unread, hasMoved: true);
        }

        _watched.Tick(11 * Day);
        _watched.Detector.Settle();
        Assert.Equal(isLeftOut ? ["Raised", "Expired"] : ["Raised"], _watched.StatusesOf("cycle"));
    }

    [Fact]
    public void In_a_backlog_a_partition_far_ahead_waits_until_the_other_is_near_or_stuck()
    {
        int[] AheadAt(long slow, long fast, long unreadOfFast = 50_000)
        {
            _watched.Tick(slow, source: 0);
            _watched.Tick(fast, source: 1);
            Clock.NoteRead(0, unread: 50_000, hasMoved: true);
            Clock.NoteRead(1, unreadOfFast, hasMoved: true);
            return Clock.FindAhead(mostLead: 2 * Day);
        }

        Assert.Empty(AheadAt(0, 2 * Day));
        Assert.Equal([1], AheadAt(0, 3 * Day));
        Assert.Equal([1], AheadAt(Day + Hour, 3 * Day));
        Assert.Empty(AheadAt(2 * Day, 3 * Day));
        Assert.Empty(AheadAt(2 * Day, 9 * Day, unreadOfFast: 10));
        Assert.Equal([1], AheadAt(2 * Day, 9 * Day));
        _wall.Passed += TimeSpan.FromSeconds(31);
        Assert.Empty(Clock.FindAhead(mostLead: 2 * Day));
    }

    [Fact]
    public void A_partition_is_stuck_once_no_backlog_moves_or_after_two_minutes_and_then_until_it_moves()
    {
        long? After(int seconds, params int[] moving)
        {
            _wall.Passed += TimeSpan.FromSeconds(seconds);
            Array.ForEach(moving, source => Clock.NoteRead(source, unread: 50_000, hasMoved: true));
            Clock.Advance();
            return Clock.ReadUpTo - RandomEvents.Start;
        }

        Array.ForEach([0, 1, 2], source => Clock.Restore(source, RandomEvents.Start + (source * Day)));
        Assert.Equal(0, After(0, 0, 1, 2));
        Assert.Equal(0, After(20, 1));
        Assert.Equal(0, After(20, 2));
        Assert.Null(After(31));
        Assert.Equal(Day, After(1, 1, 2));
        Assert.Equal(0, After(1, 0));
        Assert.All(Enumerable.Range(0, 5), _ => Assert.Equal(0, After(20, 1, 2)));
        Assert.Equal(Day, After(20, 1, 2));
    }

    [Fact]
    public void Where_too_many_searches_wait_the_faster_half_of_the_partitions_waits()
    {
        foreach (var (source, hours) in ((long?[])[3, null, 1, 4, 2]).Index())
        {
            Clock.Restore(source, RandomEvents.Start + (hours * Hour) ?? EventClock.Unknown);
            Clock.NoteRead(source, unread: 50_000, hasMoved: true);
        }

        Assert.Equal([0, 3], Clock.FindAhead(mostLead: null, isCrowded: true));
        Assert.Empty(Clock.FindAhead(mostLead: null, isCrowded: false));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_cancel_read_long_before_its_transfer_ages_from_its_own_time(bool hasClock)
    {
        if (hasClock)
        {
            _watched.Tick(0);
        }

        var late = _watched.Pay("A", "B", 30 * Day);
        _watched.Apply([new ModelCancel(late.Id)]);
        _watched.Apply([new ModelCancel(late.Id) { Time = late.Time + Hour }]);
        _watched.Tick(Day);
        _watched.Tick(30 * Day);
        _watched.Detector.Settle();
        _watched.Apply([late]);
        var ledger = _watched.Detector.Ledger;
        Assert.False(ledger.IsLive(ledger.FindTransfer(System.Text.Encoding.UTF8.GetBytes(late.Id))));
    }

    [Fact]
    public void A_transfer_that_arrives_past_retention_is_rejected()
    {
        _watched.Tick(11 * Day);
        Assert.Equal([Admission.PastRetention, Admission.Applied], _watched.Apply([_watched.Pay("A", "B", Day - 1), _watched.Pay("A", "B", Day)]));
    }

    [Theory]
    [InlineData(9, false)]
    [InlineData(12, true)]
    public void A_waiting_cancel_ages_from_the_clock_at_its_arrival(int days, bool isLive)
    {
        _watched.Tick(0);
        var late = _watched.Pay("A", "B", days * Day);
        _watched.Apply([new ModelCancel(late.Id)]);
        _watched.Tick(days * Day);
        _watched.Detector.Settle();
        _watched.Apply([late]);
        var ledger = _watched.Detector.Ledger;
        Assert.Equal(isLive, ledger.IsLive(ledger.FindTransfer(System.Text.Encoding.UTF8.GetBytes(late.Id))));
    }

    [Fact]
    public void A_stream_ten_times_the_retention_reuses_its_records_and_accounts()
    {
        var random = new Random(1);
        var ledger = _watched.Detector.Ledger;
        for (var day = 0; day < 100; day++)
        {
            string Anyone() => $"account-{(day * 100) + random.Next(3000)}";
            _watched.Apply([.. Enumerable.Range(0, 1200).Select(i => _watched.Pay(Anyone(), i % 4 == 0 ? "hub" : Anyone(), day * Day))]);
            _watched.Apply([.. Enumerable.Range(0, 20).Select(i => new ModelCancel($"never-{day}-{i}"))]);
            while (_watched.Detector.Step())
            {
            }
        }

        Assert.InRange(ledger.Transfers.Limit, 10 * 1200, 15 * 1200);
        Assert.InRange(ledger.Accounts.Limit, 3000, 5000);
    }

    // Every batch brings new accounts and long ids, and one step comes between batches, as under a backlog.
    [Fact]
    public void A_stream_ten_times_the_retention_reserves_no_more_memory_than_its_first_three()
    {
        var random = new Random(1);
        long early = 0;
        for (var batch = 0; batch < 1000; batch++)
        {
            string Anyone() => $"an-account-with-a-very-long-name-{(batch * 100) + random.Next(20_000)}";
            _watched.Apply([.. Enumerable.Range(0, 500).Select(i => _watched.Pay(Anyone(), i % 4 == 0 ? "hub" : Anyone(), batch * Day / 10))]);
            _watched.Detector.Step();
            early = batch == 300 ? _watched.Detector.Ledger.ReservedBytes : early;
        }

        Assert.InRange(_watched.Detector.Ledger.Transfers.Limit, 50_000, 65_000);
        Assert.InRange(_watched.Detector.Ledger.ReservedBytes, 1, early * 1.02);
    }

    private ModelEvent[] Loop(long time) => [_watched.Pay("A", "B", time), _watched.Pay("B", "C", time + 1), _watched.Pay("C", "A", time + 2)];

    private sealed class WallClock : TimeProvider
    {
        /// <summary>After the first event time.</summary>
        public const long Start = 1000 * Day;

        public TimeSpan Passed { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Passed.Ticks;

        public override DateTimeOffset GetUtcNow() =>
            DateTimeOffset.UnixEpoch + TimeSpan.FromMicroseconds(RandomEvents.Start + Start) + Passed;
    }
}
