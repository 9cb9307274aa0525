using LHGstore.Engine.Ledger;
using LHGstore.Tests;

namespace LHGstore.Analytics.Tests.Fraud;

public class RestoreTests
{
    // Several rounds, between which the table of transfers grows and moves while the crew is applying the round before.
    [Fact]
    public void A_load_that_the_crew_applies_in_the_background_gives_the_whole_graph()
    {
        var random = new Random(1);
        using var crew = new PartitionCrew(3);
        using var watched = new Watched(options: new LedgerOptions { Partitions = 3 });
        var ledger = watched.Detector.Ledger;
        var transfers = Enumerable.Range(0, 250_000).Select(i => watched.Pay($"a{random.Next(300)}", $"b{random.Next(300)}", random.Next())).ToList();
        ledger.Crew = crew;

        foreach (var some in transfers.Chunk(1000))
        {
            watched.Detector.Restore(ModelEvent.ToBatch([.. some, new ModelCancel(some[0].Id)], 0), search: false);
        }

        watched.Detector.RestoreResults([]);

        var live = transfers.Where((_, i) => i % 1000 != 0).ToList();
        Assert.All(live.CountBy(each => (each.From, each.To)), pair =>
            Assert.Equal(pair.Value, ledger.Graph.CountBetween(ledger.FindAccount(pair.Key.From), ledger.FindAccount(pair.Key.To))));
        Assert.All(live.CountBy(each => each.To), payee =>
            Assert.Equal(payee.Value, ledger.Graph.Timeline(ledger.FindAccount(payee.Key), Direction.In).Count));
    }
}
