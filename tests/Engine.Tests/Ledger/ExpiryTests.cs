using System.Text;
using LHGstore.Engine.Ledger;

namespace LHGstore.Engine.Tests.Ledger;

public sealed class ExpiryTests
{
    private const int Retention = 2560;

    [Theory]
    [InlineData(1)]
    [InlineData(Retention)]
    public void Edges_pairs_and_timelines_follow_a_list_of_transfers_through_cancels_and_expiry(int lateness)
    {
        var random = new Random(lateness);
        using var ledger = new PaymentLedger(
            new LedgerOptions { Partitions = 3, Threshold = 4, Retention = TimeSpan.FromMicroseconds(Retention) });
        List<(string Id, string From, string To, long Time)> model = [];
        for (var now = Retention; now < 5 * Retention; now += 160)
        {
            var batch = new EventBatch();
            for (var i = 0; i < 160; i++)
            {
                string Anyone(string side) => $"{side}{random.Next(1 + random.Next(30))}";
                model.Add(($"{now}-{i}", Anyone("a"), Anyone("b"), now + i - random.Next(lateness)));
                batch.Add(Transfer(batch, model[^1]));
            }

            for (var i = 0; i < 10; i++)
            {
                var at = random.Next(model.Count);
                batch.Add(new LedgerEvent { Kind = EventKind.Cancel, Time = now, Id = Text(batch, model[at].Id) });
                model.RemoveAt(at);
            }

            ledger.Clock.Restore(now);
            ledger.Apply(batch, isRestore: true);
            ledger.AdvanceHorizon(now - Retention);
            while (ledger.Sweep(random.Next(1, 100)))
            {
            }

            model.RemoveAll(each => each.Time < ledger.Horizon);
            Assert.Equal(model.Count, ledger.StandingCount);
            AssertSame(ledger, model);
        }

        Assert.InRange(ledger.Transfers.Limit, 0, Retention * 3 / 2);
    }

    [Fact]
    public void What_outlasts_a_peak_moves_together_and_stays_the_same_while_transfers_arrive()
    {
        var random = new Random(1);
        using var ledger = new PaymentLedger(
            new LedgerOptions { Partitions = 1, Threshold = 4, Retention = TimeSpan.FromMicroseconds(Retention) });
        List<(string Id, string From, string To, long Time)> model = [];
        var count = 0;
        void Add(int transfers, int oneStaysIn)
        {
            var batch = new EventBatch();
            for (var i = 0; i < transfers; i++)
            {
                // Hubs have paged timelines and branched indexes, and the pairs among them have paged lists.
                var stays = random.Next(oneStaysIn) == 0;
                string Anyone(string side) =>
                    $"{side}{random.Next(random.Next(stays ? 2 : 50) == 0 ? 2 : 100_000)}";
                var each = ($"{count++}", Anyone("a"), Anyone("b"), (stays ? Retention : 0L) + random.Next(Retention));
                batch.Add(Transfer(batch, each));
                model.AddRange(stays ? [each] : []);
            }

            ledger.Apply(batch, isRestore: true);
        }

        ledger.Clock.Restore(Retention);
        while (count < 500_000)
        {
            Add(4000, oneStaysIn: 20);
        }

        var peak = ledger.Graph.ReservedBytes;
        ledger.AdvanceHorizon(Retention);
        while (ledger.Sweep(1000))
        {
            Add(1, oneStaysIn: 1);
        }

        AssertSame(ledger, model);

        // Each of the four allocators had two chunks of 4 MiB or more, and needs one.
        Assert.InRange(ledger.Graph.ReservedBytes, 0, peak - (16 << 20));
    }

    [Fact]
    public void Numbers_stay_dense_among_stragglers_and_the_highest_are_let_go_after_a_peak()
    {
        var pool = new NumberPool(int.MaxValue / 2, "things");
        var (random, live, used) = (new Random(1), new Queue<int>(), new HashSet<int>());
        void Run(int steps, int size, int oneStaysIn)
        {
            for (var step = 0; step < steps; step++)
            {
                var number = pool.Take();
                Assert.True(used.Add(number) && number < pool.Limit);
                if (random.Next(oneStaysIn) != 1)
                {
                    live.Enqueue(number);
                }

                while (live.Count > size)
                {
                    used.Remove(live.Peek());
                    pool.Give(live.Dequeue());
                }
            }

            Assert.Equal(used.Count, pool.Count);
        }

        Run(300_000, size: 200_000, oneStaysIn: 1);
        Run(3000, size: 1000, oneStaysIn: 1);
        Assert.InRange(pool.Held, 1000, 1000 + (2 * NumberPool.ChunkSize));
        Run(200_000, size: 10_000, oneStaysIn: 100);
        Assert.InRange(pool.Limit, pool.Count, (pool.Count * 16 / 15) + (2 * NumberPool.ChunkSize));
    }

    [Fact]
    public void A_pool_gives_out_every_number_before_it_is_full()
    {
        var pool = new NumberPool(1024, "things");
        Assert.Equal(Enumerable.Range(0, 1024), Enumerable.Range(0, 1024).Select(_ => pool.Take()));
        pool.Give(300);
        Assert.Equal(300, pool.Take());
        Assert.Contains("1,024 things", Assert.Throws<LedgerFullException>(() => pool.Take()).Message);
    }

    [Fact]
    public void The_oldest_group_is_that_of_a_plain_array()
    {
        var (random, groups, model) = (new Random(1), new OldestGroups(), new Dictionary<int, long>());
        for (var step = 1; step < 3000; step++)
        {
            var (group, time) = (random.Next(1 + (step / 10)), random.Next(1000));
            groups.Lower(group, time);
            model[group] = Math.Min(time, model.GetValueOrDefault(group, OldestGroups.Never));
            Assert.Equal((model.Values.Min(), model.Values.Min()), (groups.OldestTime, model[groups.Oldest]));
            if (step % 3 == 0)
            {
                groups.Set(groups.Oldest, model[groups.Oldest] += random.Next(500));
            }
        }
    }

    private static void AssertSame(PaymentLedger ledger, List<(string Id, string From, string To, long Time)> model)
    {
        foreach (var pair in model.GroupBy(each => (ledger.FindAccount(each.From), ledger.FindAccount(each.To))))
        {
            List<int> found = [.. ledger.Graph.Between(pair.Key.Item1, pair.Key.Item2, long.MinValue, long.MaxValue)];
            Assert.Equal(pair.Select(each => each.Time).Order(), found.Select(each => ledger.Transfers[each].Time));
            Assert.Equal(pair.Select(each => each.Id).Order(), found.Select(each => ledger.Describe(each).Id).Order());
        }

        List<int> payers = [];
        foreach (var paid in model.GroupBy(each => ledger.FindAccount(each.To)))
        {
            ledger.Graph.CopyNeighbors(paid.Key, Direction.In, payers);
            Assert.Equal(paid.Select(each => ledger.FindAccount(each.From)).Distinct().Order(), payers.Order());
            Assert.Equal(paid.Count(), ledger.Graph.Timeline(paid.Key, Direction.In).Count);
        }
    }

    private static LedgerEvent Transfer(EventBatch batch, (string Id, string From, string To, long Time) each) => new()
    {
        Time = each.Time,
        Id = Text(batch, each.Id),
        From = Text(batch, each.From),
        To = Text(batch, each.To),
        Amount = Text(batch, "1"),
    };

    private static TextRange Text(EventBatch batch, string text) => batch.AddText(Encoding.UTF8.GetBytes(text));
}
