using LHGstore.Analytics.Cluster;
using LHGstore.Analytics.Fraud;
using LHGstore.Analytics.Tests.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Parts;
using LHGstore.Tests;
using static LHGstore.Analytics.Tests.Fraud.Watched;

namespace LHGstore.Analytics.Tests.Cluster;

public sealed class RemoteGraphTests
{
    private const long Minute = Hour / 60;

    [Fact]
    public void A_cover_misses_just_the_times_that_were_never_added() => ForSeeds(200, random =>
    {
        var (cover, known) = (Array.Empty<TimeRange>(), new HashSet<long>());
        TimeRange Any(int longest) => random.Next(60) is var from ? new(from, from + random.Next(longest)) : default;
        IEnumerable<long> Times(TimeRange range) => Enumerable.Sequence(range.From, range.To, 1);
        for (var step = 0; step < 12; step++)
        {
            var (added, asked) = (Any(8), Any(30));
            cover = TimeCover.With(cover, added);
            known.UnionWith(Times(added));
            var (unknown, missing) = (Times(asked).Except(known).ToList(), TimeCover.Missing(cover, asked));
            Assert.Equal(unknown.Count == 0 ? TimeRange.Empty : new(unknown[0], unknown[^1]), missing);
        }
    });

    [Fact]
    public void Repeats_conflicts_and_cancels_are_admitted_as_on_one_machine() => ForSeeds(60, random =>
    {
        using Watched one = new(), spread = new(parts: LocalParts.Random(random));
        ModelEvent Any() => random.Next(4) == 0
            ? new ModelCancel($"t{random.Next(30)}")
            : new ModelTransfer(
                $"t{random.Next(30)}", $"a{random.Next(2)}", "b", random.Next(2) == 0 ? "1" : "1.00", null,
                random.Next(2));
        for (var batch = 0; batch < 20; batch++)
        {
            ModelEvent[] events = [.. Enumerable.Range(0, random.Next(1, 8)).Select(_ => Any())];
            Assert.Equal(one.Apply(events), spread.Apply(events));
            Assert.Equal(one.Detector.Ledger.StandingCount, spread.Detector.Ledger.StandingCount);
        }
    });

    [Fact]
    public void Hubs_that_are_known_only_in_stretches_leave_one_machines_results() => ForSeeds(4, random =>
    {
        var parts = new LocalParts(3, random) { CacheBytes = random.Next(2) * 200_000 };
        var options = new LedgerOptions { Retention = TimeSpan.FromDays(12) };
        using Watched one = new(options: options), spread = new(options: options, parts: parts);
        var transfers = Traffic(one, random, 9000, accounts: 900, apart: 3 * Minute)
            .OrderBy(each => each.Time + (random.Next(100) == 0 ? random.NextInt64(6 * Day) : 0)).ToList<ModelEvent>();
        foreach (var batch in transfers.Chunk(500))
        {
            ModelEvent[] events =
                [.. batch, new ModelCancel(((ModelTransfer)batch[0]).Id), new ModelFlag("a7", true, 0)];
            Assert.Equal(one.Apply(events), spread.Apply(events));
            one.Detector.Settle();
            spread.Detector.Settle();
            spread.Detector.Remote!.Look();
            Assert.Equal(ResultKey.Of(one.Standing), ResultKey.Of(spread.Standing));
        }

        Assert.Empty(spread.Cuts);
        Assert.Equal(one.Stats, spread.Stats);
        Assert.Contains(spread.Messages, message => message.Status == ResultStatus.Expired);
    });

    [Theory]
    [InlineData(200_000, true)]
    [InlineData(20_000, false)]
    public void A_new_owner_loads_the_rules_window_page_by_page_if_it_fits(int cacheBytes, bool fits)
    {
        using var former = new Watched(parts: new LocalParts(3, new Random(1)));
        var transfers = Traffic(former, new Random(2), 3000, accounts: 40, apart: Minute)
            .ConvertAll(each => each with { Time = each.Time / Hour * Hour });
        former.Apply(transfers);

        using var ledger = new PaymentLedger(new LedgerOptions { IsCache = true });
        var (rounds, partitioning) = (former.Detector.Remote!.Rounds, former.Detector.Remote.Partitioning);
        using var graph = new RemoteGraph(ledger, new OpenedParts(rounds, partitioning, cacheBytes), 4 * Day);
        var before = rounds.Counters.Rounds;
        graph.Apply(new EventBatch(), isRestore: false);

        Assert.Equal(fits, graph.Contacts.WholeFrom == long.MinValue);
        Assert.InRange(rounds.Counters.Rounds - before, 6, 100);
        foreach (var paid in transfers.Where(each => fits && each.From != each.To).GroupBy(each => each.From))
        {
            List<(long, string)> cached = [];
            var key = ContactCache.KeyOf(ledger.FindAccount(paid.Key), Direction.Out);
            foreach (var contact in graph.Contacts.Timeline(key).Between(long.MinValue, long.MaxValue))
            {
                cached.Add((contact.Time, ledger.Accounts.TextOf(contact.Account)));
            }

            Assert.Equal(paid.Select(each => (each.Time, each.To)).Order(), cached.Order());
        }
    }

    [Fact]
    public void A_batch_sixteen_times_as_large_takes_hardly_more_rounds()
    {
        long RoundsOfLast(int size)
        {
            var parts = new LocalParts(4, new Random(1)) { CacheBytes = 0 };
            using var spread = new Watched(parts: parts);
            var transfers = Traffic(spread, new Random(2), 20_000, accounts: 5000, apart: Minute / 2);
            spread.Apply(transfers[..^size]);
            var before = parts.Counters.Rounds;
            spread.Apply(transfers[^size..]);
            return parts.Counters.Rounds - before;
        }

        var (small, large) = (RoundsOfLast(256), RoundsOfLast(4096));
        Assert.InRange(large, 4, Math.Min(2 * small, 2 * new CycleSettings().MaxLength));
    }

    [Fact]
    public void Over_many_retentions_neither_the_parts_nor_the_owner_grow()
    {
        var parts = new LocalParts(2, new Random(1)) { CacheBytes = 400_000 };
        using var spread = new Watched(options: new LedgerOptions { Retention = TimeSpan.FromDays(2) }, parts: parts);
        var (ledger, remote) = (spread.Detector.Ledger, spread.Detector.Remote!);
        for (var day = 0; day < 20; day++)
        {
            spread.Apply([.. Enumerable.Range(0, 2002)
                .Select(i => spread.Pay($"a{day}-{i}", $"b{day}-{i}", (day * Day) + i))]);
            spread.Detector.Settle();
            Enumerable.Range(0, 30).ToList().ForEach(_ => remote.Look());
            Assert.InRange(remote.Status.Transfers, 2002, 4 * 2002);
            Assert.InRange(remote.Status.Accounts, 2 * 2002, 8 * 2002);
            Assert.InRange(ledger.Transfers.Count + ledger.Accounts.Count, 0, 3 * 2002);
        }
    }

    [Fact]
    public void Batches_go_on_while_a_pass_reads_the_parts_and_it_sees_none_of_them() => ForSeeds(100, random =>
    {
        var (events, rules) = (RandomEvents.Create(random.Next()), RandomEvents.Settings(random.Next()));
        var cut = random.Next(events.Count);
        using Watched one = new(rules),
            spread = new(rules, tuning: new() { PageSize = 6 }, parts: LocalParts.Random(random));
        foreach (var watched in (Watched[])[one, spread])
        {
            watched.Detector.KeepCases(new() { MinScore = 5 });
            watched.Apply(events[..cut]);
            watched.Detector.RequestPass();
            watched.Detector.KeepPace(0);
        }

        // Each batch comes after the next round or so, and the pass is still running at the first.
        foreach (var (index, batch) in events[cut..].Chunk(3).Index())
        {
            spread.Apply(batch);
            Assert.True(index > 0 || spread.Stats is null);
            spread.Detector.Step();
        }

        while (one.Detector.Step() | spread.Detector.Step())
        {
        }

        static IEnumerable<string> Rings(Watched watched) => watched.Standing.Where(result => result.Ring is not null)
            .Select(ring => $"{string.Join(',', ring.Subject)} {string.Join(',', ring.Ring!.Totals)}").Order();
        Assert.Equal(one.Stats, spread.Stats);
        Assert.Equal(Rings(one), Rings(spread));

        one.Apply(events[cut..]);
        one.Detector.Settle();
        spread.Detector.Settle();
        Assert.Equal(one.Stats, spread.Stats);
        Assert.Equal(
            one.Detector.Cases!.Standing.Ranked.Select(each => (each.Id, each.Score)).Order(),
            spread.Detector.Cases!.Standing.Ranked.Select(each => (each.Id, each.Score)).Order());
    });

    [Fact]
    public void A_cancel_that_is_repeated_for_ever_is_kept_once_for_each_step_of_expiry()
    {
        var parts = new LocalParts(1, new Random(1)) { CacheBytes = 0 };
        using var spread = new Watched(options: new LedgerOptions { Retention = TimeSpan.FromDays(256) }, parts: parts);
        for (var hour = 0; hour < 48; hour++)
        {
            spread.Tick(hour * Hour);
            spread.Apply([new ModelCancel("never"), new ModelCancel("never")]);
        }

        List<Locator> places = [];
        parts.Servers[0].Graph.Ids.Find(spread.Detector.Remote!.Partitioning.Hash("never"u8), places);
        Assert.InRange(places.Count, 2, 3);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(128 << 20)]
    public void A_cancel_that_has_met_its_transfer_expires_with_it_and_spares_a_later_use_of_the_id(int cacheBytes)
    {
        var options = new LedgerOptions { Retention = TimeSpan.FromDays(10) };
        using Watched one = new(options: options),
            spread = new(options: options, parts: new LocalParts(3, new Random(1)) { CacheBytes = cacheBytes });
        foreach (var watched in (Watched[])[one, spread])
        {
            watched.Tick(9 * Day);
            watched.Apply([new ModelCancel("x")]);
            watched.Apply([watched.Pay("A", "B", 1 * Day) with { Id = "x" }]);
            watched.Tick(13 * Day);
            watched.Detector.Settle();
            watched.Apply(
            [
                watched.Pay("A", "B", 13 * Day) with { Id = "x" },
                watched.Pay("B", "C", 13 * Day), watched.Pay("C", "A", 13 * Day),
            ]);
            Assert.Single(watched.Standing, result => result.Rule == RuleNames.Cycle);
        }
    }

    [Fact]
    public void An_account_stays_a_hub_when_the_payments_that_showed_it_age_out_between_two_passes()
    {
        var options = new LedgerOptions { Retention = TimeSpan.FromDays(10) };
        using var spread = new Watched(options: options, parts: new LocalParts(2, new Random(1)));
        spread.Apply(
        [
            new ModelFlag("F", true, 0), spread.Pay("F", "hub", 5 * Day),
            .. Enumerable.Range(0, 300).Select(i => spread.Pay("hub", $"a{i}", i < 50 ? 0 : 6 * Day)),
        ]);
        spread.Tick(11 * Day);
        spread.Detector.Settle();
        Assert.Single(spread.Standing, result => result.Rule == RuleNames.Path);
    }

    [Fact]
    public void One_payers_day_of_tied_transfers_is_repeated_and_cancelled_in_full_through_replies_of_bounded_length()
    {
        var parts = new LocalParts(1, new Random(1)) { CacheBytes = 0 };
        using var spread = new Watched(parts: parts);
        var name = new string('x', 200);
        var transfers = Enumerable.Range(0, 30_000).Select(i => spread.Pay("payer", $"{name}{i % 20_000}", 0)).ToList();
        spread.Apply(transfers);
        spread.Detector.Settle();

        var rounds = parts.Counters.Rounds;
        Assert.All(spread.Apply(transfers), admission => Assert.Equal(Admission.Repeated, admission));
        Assert.InRange(parts.Counters.Rounds - rounds, 3, 5);
        spread.Apply(transfers.Select(each => new ModelCancel(each.Id)));
        Assert.Equal(0, spread.Detector.Remote!.Status.Transfers);
        Assert.Empty(spread.Standing);
    }

    [Fact]
    public void An_owner_is_fenced_by_a_later_one_and_stays_so()
    {
        using var parts = new LocalParts(3, new Random(1));
        var former = parts.Open(new RuleSettings()).Rounds;
        var present = parts.Open(new RuleSettings()).Rounds;

        var fenced = Assert.Throws<PartsLostException>(() => former.Broadcast(PartTask.Look));
        Assert.Contains("has a newer owner", fenced.Message);
        Assert.Throws<PartsLostException>(() => former.Broadcast(PartTask.Look));
        Assert.Equal(3, present.Broadcast(PartTask.Look).Length);
    }

    private static List<ModelTransfer> Traffic(Watched by, Random random, int count, int accounts, long apart)
    {
        string Anyone() => random.Next(5) == 0 ? $"hub{random.Next(3)}" : $"a{random.Next(accounts)}";
        return [.. Enumerable.Range(0, count).Select(i => by.Pay(Anyone(), Anyone(), i * apart))];
    }
}
