using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Tests;
using static LHGstore.Analytics.Tests.Fraud.Watched;

namespace LHGstore.Analytics.Tests.Fraud;

/// <summary>Traffic in which money flows back: dense groups, long loops and hubs.</summary>
public class BoundsTests : RuleTests
{
    private const long Minute = Hour / 60;

    [Fact]
    public void Dense_graphs_leave_the_models_results_after_every_batch() => ForOwnSeeds(150, random =>
    {
        var rules = RandomBounds(random, ordered: random.Next(4) > 0);
        using var watched = Watch(
            rules, new LedgerOptions { Partitions = random.Next(1, 4) }, RandomTuning(random));
        var (accounts, times) = (random.Next(4, 9), random.Next(3) == 0 ? 8 : 200);
        string Anyone() => RandomEvents.Account(random.Next(accounts));
        var transfers = Enumerable.Range(0, rules.Cycle.Ordered ? 44 : 22)
            .Select(_ =>
                watched.Pay(Anyone(), Anyone(), random.Next(times) * (8 * Day / times), $"{random.Next(92, 109)}"));
        Check(watched, rules, [.. transfers], random);
    });

    // Money moves a step or two along a ring of accounts, a little later each time, so most loops are long.
    [Fact]
    public void Long_loops_leave_the_models_results_after_every_batch() => ForOwnSeeds(100, random =>
    {
        var rules = RandomBounds(random, ordered: random.Next(6) > 0);
        using var watched = Watch(rules, tuning: RandomTuning(random));
        var accounts = random.Next(10, 20);
        int[] names = [.. Enumerable.Range(0, accounts).OrderBy(_ => random.Next())];
        string At(int place) => RandomEvents.Account(names[place % accounts]);
        var transfers = Enumerable.Range(0, 2 * accounts).Select(i => i * (accounts + 2) / (2 * accounts))
            .Select(place =>
                watched.Pay(At(place), At(place + random.Next(1, 3)), (place + random.Next(2)) * 5 * Hour));
        Check(watched, rules, [.. transfers], random);
    });

    [Fact]
    public void Whole_days_give_the_same_results_however_the_searches_are_cut_short_flooded_or_put_off() =>
        ForOwnSeeds(12, random =>
    {
        var rules = RandomBounds(random, ordered: true) with { Hub = new() { MaxTransfers = random.Next(8, 30) } };
        using Watched plain = new(rules, tuning: new() { LongRead = int.MaxValue }),
            tuned = Watch(rules, tuning: RandomTuning(random));
        string Anyone() => random.Next(8) == 0 ? $"hub{random.Next(3)}" : $"a{random.Next(120)}";
        var transfers = Enumerable.Range(0, 900).Select(i => plain.Pay(Anyone(), Anyone(), i / 150 * Day)).ToList();
        var events = random.Next(2) == 0 ? [.. transfers] : RandomEvents.Shuffled(transfers, 1);
        events.AddRange(transfers.Where(_ => random.Next(20) == 0).Select(transfer => new ModelCancel(transfer.Id)));
        plain.Apply(events);
        plain.Detector.Settle();
        Array.ForEach([.. events.Chunk(random.Next(20, 100))], batch => tuned.Apply(batch));
        tuned.Detector.Settle();
        Assert.Empty(plain.Cuts.Concat(tuned.Cuts));
        Assert.Equal(ResultKey.Of(plain.Standing), ResultKey.Of(tuned.Standing));
    });

    [Fact]
    public void Dense_graphs_whose_searches_wait_leave_the_models_results() => ForOwnSeeds(150, random =>
    {
        var rules = RandomBounds(random, ordered: true);
        using var watched = Watch(rules, tuning: RandomTuning(random));
        var (detector, clock) = (watched.Detector, watched.Detector.Ledger.Clock);
        string Anyone() => RandomEvents.Account(random.Next(6));
        var events = Enumerable.Range(0, 90).Select(_ => watched.Pay(Anyone(), Anyone(), random.Next(240) * 2 * Hour))
            .OrderBy(each => each.Time - (random.Next(2) * 8 * Day)).ToList<ModelEvent>();
        foreach (var transfer in events.OfType<ModelTransfer>().Where(_ => random.Next(6) == 0).ToList())
        {
            events.Insert(random.Next(events.IndexOf(transfer), events.Count), new ModelCancel(transfer.Id));
        }

        detector.MayWait = true;
        foreach (var (index, batch) in events.Chunk(4).Index())
        {
            foreach (var source in new[] { 0, 1 })
            {
                clock.Restore(source, RandomEvents.Start + (index * 12 * Hour));
                clock.NoteRead(source, unread: 50_000, hasMoved: true);
            }

            watched.Apply(batch);
        }

        detector.MayWait = false;
        detector.Settle();
        ProofChecker.AssertStanding(new RuleModel(events, rules), watched.Standing);
    });

    [Fact]
    public void Searches_that_wait_for_slower_partitions_leave_the_models_results()
    {
        var waits = 0;
        ForOwnSeeds(300, random =>
        {
            var (events, rules) = (RandomEvents.Create(random.Next()), RandomEvents.Settings(random.Next()));
            using var watched = Watch(rules, tuning: new SearchTuning { MostWaiting = 1 << random.Next(1, 9) });
            var (detector, clock) = (watched.Detector, watched.Detector.Ledger.Clock);
            var hour = 0;
            foreach (var batch in events.OrderBy(
                each => ((each as ModelTransfer)?.Time ?? 0) + (random.Next(8) * Hour)).Chunk(5))
            {
                hour += random.Next(3);
                foreach (var source in new[] { 0, 1 })
                {
                    clock.Restore(source, RandomEvents.Start + (hour * Hour));
                    clock.NoteRead(source, unread: 50_000, hasMoved: true);
                }

                detector.MayWait = random.Next(10) > 0;
                watched.Apply(batch);
                if (random.Next(3) == 0)
                {
                    detector.Settle();
                    waits += detector.IsLagging ? 1 : 0;
                }
            }

            clock.NoteRead(0, unread: 0, hasMoved: true);
            clock.NoteRead(1, unread: 0, hasMoved: true);
            detector.Settle();
            ProofChecker.AssertStanding(new RuleModel(events, rules), watched.Standing);
        });
        Assert.InRange(waits, 100 / SeedsForEach, int.MaxValue);
    }

    [Fact]
    public void Searches_wait_until_the_last_partition_of_a_backlog_is_read()
    {
        var clock = new EventClock(TimeProvider.System);
        long? After(int source, long unread)
        {
            clock.Restore(source, RandomEvents.Start + source);
            clock.NoteRead(source, unread, hasMoved: true);
            clock.Advance();
            return clock.ReadUpTo - RandomEvents.Start;
        }

        Assert.Equal([null, 0, 1, 1, null], [After(0, 9000), After(1, 9000), After(0, 0), After(1, 500), After(1, 0)]);
    }

    [Fact]
    public void A_proof_whose_closer_waits_for_its_search_falls_when_earlier_transfers_make_hubs()
    {
        using var watched = Watch(new RuleSettings { Hub = new() { MaxTransfers = 3 } });
        var (detector, clock) = (watched.Detector, watched.Detector.Ledger.Clock);
        ModelEvent[] Loop(long time) =>
            [watched.Pay("A", "B", time), watched.Pay("B", "C", time + 1), watched.Pay("C", "A", time + 2)];
        var first = Loop(0);
        watched.Apply(first);
        foreach (var source in new[] { 0, 1 })
        {
            clock.Restore(source, RandomEvents.Start + Day);
            clock.NoteRead(source, unread: 50_000, hasMoved: true);
        }

        detector.MayWait = true;
        detector.Settle();
        watched.Apply([.. Loop(10 * Day), new ModelCancel(((ModelTransfer)first[0]).Id)]);
        watched.Apply([.. Enumerable.Range(0, 4).Select(i => watched.Pay($"x{i}", i < 2 ? "A" : "B", 9 * Day))]);
        Assert.True(detector.IsLagging);

        detector.MayWait = false;
        detector.Settle();
        Assert.Equal(["Raised", "Updated", "Retracted"], watched.StatusesOf("cycle"));
    }

    [Fact]
    public void A_shorter_loop_that_the_amounts_refuse_hides_no_longer_one()
    {
        var rules = new RuleSettings { Cycle = new() { AmountTolerance = 0.1m, MaxLoops = 2 } };
        using var watched = Watch(rules);
        ModelTransfer Pay(string from, string to, string amount = "100") => watched.Pay(from, to, 0, amount);
        List<ModelEvent> events =
        [
            Pay("R", "u", "92"), Pay("u", "S", "108"), Pay("u", "w0"), Pay("u", "w1"), Pay("u", "w2"), Pay("u", "v"),
                Pay("v", "u"),
            .. Enumerable.Range(0, 3).SelectMany(i => new[] { Pay("R", $"w{i}"), Pay($"w{i}", "v") }),
            watched.Pay("S", "R", 1, "100"),
        ];
        watched.Apply(events);
        watched.Detector.Settle();
        ProofChecker.AssertStanding(new RuleModel(events, rules), watched.Standing);
        Assert.Contains(ResultKey.Of("cycle", "R", "w0", "v", "u", "S"), ResultKey.Of(watched.Standing));
    }

    [Theory]
    [InlineData(20)]
    [InlineData(60)]
    public void A_clique_gives_a_few_results_a_transfer_and_the_same_ones_in_any_order(int accounts)
    {
        var random = new Random(accounts);
        using Watched inOrder = new(), shuffled = new();
        var clique = Clique(inOrder, accounts, random);
        inOrder.Apply(clique);
        foreach (var batch in RandomEvents.Shuffled(clique, 1).Chunk(clique.Count / 3))
        {
            shuffled.Apply(batch);
        }

        Assert.Empty(inOrder.Cuts.Concat(shuffled.Cuts));
        Assert.InRange(inOrder.Standing.Count(result => result.Rule == "cycle"), clique.Count / 2, 3 * clique.Count);
        Assert.Equal(ResultKey.Of(inOrder.Standing), ResultKey.Of(shuffled.Standing));
        Assert.Contains(inOrder.Standing, result => result.IsTangled);
    }

    [Fact]
    public void A_dense_group_that_leads_nowhere_is_not_walked_every_way()
    {
        using var watched = Watch(new RuleSettings { SearchBudget = 200_000 });
        watched.Apply([watched.Pay("receiver", "a0", 0), .. Clique(watched, 30, new Random(1)),
            watched.Pay("a0", "sender", Day)]);
        watched.Apply([watched.Pay("sender", "receiver", 2 * Day)]);
        Assert.Empty(watched.Cuts);
        var loop = Assert.Single(
            watched.Standing, result => result.Rule == "cycle" && result.Subject.Contains("sender"));
        Assert.Equal(["a0", "sender", "receiver"], loop.Subject);
    }

    [Fact]
    public void The_smallest_of_ten_million_shortest_loops_is_found_without_listing_them()
    {
        using var watched = Watch(
            new RuleSettings { SearchBudget = 200_000, ScatterGather = new() { Enabled = false } });
        string[] Layer(int layer) =>
            layer is 0 or 8 ? [$"z{layer}"] : [.. Enumerable.Range(0, 10).Select(i => $"{9 - i}-{(layer + 3) % 8}")];
        watched.Apply(
            from layer in Enumerable.Range(0, 8)
            from payer in Layer(layer)
            from payee in Layer(layer + 1)
            select watched.Pay(payer, payee, layer));
        watched.Apply([watched.Pay("z8", "z0", Hour)]);
        Assert.Empty(watched.Cuts);
        var loop = Assert.Single(watched.Standing, result => result.Rule == "cycle");
        Assert.Equal(["0-0", "0-1", "0-2", "z8", "z0", "0-4", "0-5", "0-6", "0-7"], loop.Subject);
        Assert.True(loop.IsTangled);
    }

    [Fact]
    public void Exchanges_that_pay_each_other_are_never_read_even_for_late_transfers_beside_a_stray_time()
    {
        using var watched = Watch(
            new RuleSettings { SearchBudget = 2000, ScatterGather = new() { Enabled = false } });
        var random = new Random(1);
        ModelTransfer Trade(int i) => (i % 100, $"x{i % 3}", $"c{random.Next(30_000)}") switch
        {
            (0, var exchange, _) => watched.Pay(exchange, $"x{(i + 1) % 3}", i * Minute / 10),
            ( < 50, var exchange, var customer) => watched.Pay(customer, exchange, i * Minute / 10),
            var (_, exchange, customer) => watched.Pay(exchange, customer, i * Minute / 10),
        };
        watched.Apply([watched.Pay("stray", "time", 5 * Day)]);
        foreach (var batch in Enumerable.Range(0, 30_000).Select(Trade).Chunk(2000))
        {
            watched.Apply(batch.Where((_, i) => i % 2 == 0));
            watched.Apply(batch.Where((_, i) => i % 2 == 1));
        }

        watched.Apply([watched.Pay("x0", "mule1", Day), watched.Pay("mule2", "x0", Day + 2),
            watched.Pay("mule1", "mule2", Day + 1)]);
        Assert.Empty(watched.Cuts);
        Assert.Contains(ResultKey.Of("cycle", "mule1", "mule2", "x0"), ResultKey.Of(watched.Standing));
    }

    [Fact]
    public void A_batch_that_is_long_to_search_is_searched_and_sent_in_bounded_steps()
    {
        using var watched = Watch();
        watched.Detector.Begin(ModelEvent.ToBatch(Clique(watched, 40, new Random(1))));
        List<int> sent = [0, watched.Messages.Count];
        while (watched.Detector.IsSearching)
        {
            watched.Detector.Step();
            sent.Add(watched.Messages.Count);
        }

        Assert.InRange(sent[^1], 2000, 5000);
        Assert.InRange(sent.Zip(sent[1..], (before, after) => after - before).Max(), 1, 512);
    }

    [Fact]
    public void At_the_limit_on_a_rules_results_more_are_left_out_aloud_and_other_rules_go_on()
    {
        using var watched = Watch(new RuleSettings { MaxResults = 5 });
        watched.Apply([new ModelFlag("a0", true, 0), .. Clique(watched, 12, new Random(1))]);
        watched.Detector.Settle();
        Assert.All(watched.Standing.CountBy(result => result.Rule),
            rule => Assert.Equal(rule.Key == "ring" ? 1 : 5, rule.Value));
        Assert.Equal(RuleList.Names.Except(["ring"]).Order(), watched.LeftOut.Distinct().Order());
    }

    private static List<ModelEvent> Clique(Watched watched, int accounts, Random random) =>
    [
        .. (from payer in Enumerable.Range(0, accounts) from payee in Enumerable.Range(
            0, accounts) where payer != payee select (payer, payee))
            .OrderBy(_ => random.Next())
            .Select((pair, i) => watched.Pay($"a{pair.payer}", $"a{pair.payee}", (i + 1) * Minute)),
    ];

    private static SearchTuning RandomTuning(Random random) => new()
    {
        LongRead = 1 << random.Next(8),
        FreeRevisits = random.Next(20),
        MostWalks = 1 << random.Next(14),
        MostWaiting = 1 << random.Next(1, 12),
        RecordsPerAccountRead = random.Next(4),
    };

    private static RuleSettings RandomBounds(Random random, bool ordered) => new()
    {
        Cycle = new()
        {
            MinLength = random.Next(2) == 0 ? 3 : random.Next(2, 7),
            Ordered = ordered,
            MaxLoops = 1 << random.Next(6),
            AmountTolerance = random.Next(4) == 0 ? 0.1m : null,
        },
        Hub = new() { MaxTransfers = random.Next(3) == 0 ? 100 : random.Next(3, 12) },
        ScatterGather = new() { MinIntermediaries = 2 },
    };

    private static void Check(Watched watched, RuleSettings rules, List<ModelTransfer> transfers, Random random)
    {
        var events = random.Next(3) == 0
            ? [.. transfers.OrderBy(each => each.Time)]
            : RandomEvents.Shuffled(transfers, random.Next());
        events.AddRange(transfers.Where(_ => random.Next(5) == 0).Select(transfer => new ModelCancel(transfer.Id)));
        List<ModelEvent> applied = [];
        foreach (var batch in events.Chunk(random.Next(1, 12)))
        {
            applied.AddRange(batch);
            watched.Apply(batch);
            watched.Detector.Settle();
            ProofChecker.AssertStanding(new RuleModel(applied, rules), watched.Standing);
        }

        Assert.Empty(watched.Cuts);
    }
}
