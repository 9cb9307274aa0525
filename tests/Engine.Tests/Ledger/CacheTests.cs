using System.Text;
using LHGstore.Engine.Ledger;

namespace LHGstore.Engine.Tests.Ledger;

public sealed class CacheTests
{
    [Fact]
    public void A_cache_holds_what_was_loaded_and_not_evicted_and_reuses_the_memory()
    {
        using var ledger = new PaymentLedger(new LedgerOptions { IsCache = true, Retention = TimeSpan.FromDays(1) });
        var (random, held, reserved) = (new Random(1), new HashSet<int>(), 0L);
        for (var round = 0; round < 60; round++)
        {
            var batch = new EventBatch();
            for (var i = 0; i < 5000; i++)
            {
                var n = random.Next(1_000_000);
                held.Add(n);
                batch.Add(new LedgerEvent
                {
                    Time = n,
                    Id = Text(batch, IdOf(n)),
                    From = Text(batch, $"a{n % 100}"),
                    To = Text(batch, $"b{n % 70}"),
                    Amount = Text(batch, "123456789.00"),
                });
            }

            ledger.Load(batch);
            ledger.Evict(number => ledger.Transfers[number].Time % 211 != 0, unlinkBefore: long.MinValue);
            held.RemoveWhere(n => n % 211 != 0);
            reserved = round == 20 ? ledger.ReservedBytes : reserved;
        }

        Assert.Equal(0, ledger.Version);
        Assert.Equal(held.Count, ledger.Transfers.Count);
        Assert.InRange(ledger.Transfers.Limit, 0, 20_000);
        Assert.InRange(ledger.ReservedBytes, 0, reserved + (reserved / 4));
        foreach (var n in held)
        {
            var pair = ledger.Graph.Between(
                ledger.FindAccount($"a{n % 100}"), ledger.FindAccount($"b{n % 70}"), n, n);
            Assert.True(pair.MoveNext());
            Assert.Equal(IdOf(n), ledger.Describe(pair.Current).Id);
        }
    }

    [Fact]
    public void An_old_record_that_stays_leaves_the_graph_until_it_is_loaded_again_and_can_be_cancelled_meanwhile()
    {
        using var ledger = new PaymentLedger(new LedgerOptions { IsCache = true });
        var (transfers, cancel) = (new EventBatch(), new EventBatch());
        var (from, to, amount) = (Text(transfers, "a"), Text(transfers, "b"), Text(transfers, "1"));
        for (var n = 0; n < 3; n++)
        {
            transfers.Add(new() { Time = n, Id = Text(transfers, IdOf(n)), From = from, To = to, Amount = amount });
        }

        int Linked() => ledger.Graph.CountBetween(ledger.FindAccount("a"), ledger.FindAccount("b"));
        ledger.Load(transfers);
        ledger.Evict(_ => false, unlinkBefore: 2);
        Assert.Equal((3, 1), (ledger.Transfers.Count, Linked()));

        cancel.Add(new LedgerEvent { Kind = EventKind.Cancel, Id = Text(cancel, IdOf(0)) });
        ledger.Apply(cancel);
        Assert.Equal((1, 1), (ledger.Cancelled.Count, Linked()));

        ledger.Load(transfers);
        Assert.Equal((3, 2), (ledger.Transfers.Count, Linked()));
    }

    private static string IdOf(int n) => new Guid(n, 0, 0, new byte[8]).ToString();

    private static TextRange Text(EventBatch batch, string text) => batch.AddText(Encoding.UTF8.GetBytes(text));
}
