using LHGstore.Analytics.Fraud;
using LHGstore.Benchmarks.Workloads;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Generation.Mixed;
using LHGstore.Worker.Input;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>
/// What the timelines are kept for: the first hop of a search for cycles, read from them and from the store's edges.
/// </summary>
internal static class TimelinesSuite
{
    private const int Searches = 200_000;

    private static readonly RuleSettings Rules = new();
    private static readonly long Window = Rules.Cycle.Window.Ticks / TimeSpan.TicksPerMicrosecond;

    public static void Run(SuiteOptions options, Measurements measurements)
    {
        using var ledger = Load(options.Transfers);
        var view = new LiveView(ledger);
        var hubs = new Hubs(view, Rules.Hub.MaxTransfers, Window);
        var reads = Enumerable.Range(0, ledger.Transfers.Limit).TakeLast(Searches).Where(ledger.IsLive)
            .Select(view.LinkOf)
            .SelectMany(link => (Read[])[new(link.To, Direction.Out, link.Time), new(link.From, Direction.In, link.Time)])
            .Where(read => !hubs.IsHub(read.Account, read.Until))
            .ToArray();
        var expected = reads.Sum(read => ByTimeline(view, read));
        List<int> neighbors = [];
        (string Name, Func<Read, long> Sum)[] subjects =
            [("timelines", read => ByTimeline(view, read)), ("edges", read => ByEdges(ledger, read, neighbors))];
        for (var run = 0; run < options.Runs; run++)
        {
            foreach (var (name, sum) in subjects)
            {
                var seconds = Measurements.Seconds(() => Suite.Check(expected, reads.Sum(sum), $"{name}: contacts"));
                measurements.Add(name, "nanoseconds-per-read", seconds * 1e9 / reads.Length);
            }
        }

        measurements.Note($"{reads.Length:N0} reads of one window, at the ends of the latest transfers. Hubs are left out.");
    }

    private static PaymentLedger Load(int transfers)
    {
        var ledger = new PaymentLedger(new LedgerOptions());
        var traffic = new MixedTraffic(MixedEconomy.Of(transfers));
        using var decoder = new EventDecoder(new InputSettings());
        var batch = new InputBatch();
        while (traffic.TryNext(out var line))
        {
            decoder.Decode(batch, new RecordOrigin("generated", 0, 0, null, batch.Events.AddText(line)), 0);
            if (batch.IsFull)
            {
                ledger.Apply(batch.Events);
                batch.Clear();
            }
        }

        ledger.Apply(batch.Events);
        return ledger;
    }

    private static long ByTimeline(LiveView view, Read read)
    {
        long sum = 0;
        foreach (var contact in view.Contacts(read.Account, read.Direction, read.Until - Window, read.Until))
        {
            sum += contact.Account;
        }

        return sum;
    }

    private static long ByEdges(PaymentLedger ledger, Read read, List<int> neighbors)
    {
        long sum = 0;
        ledger.Graph.CopyNeighbors(read.Account, read.Direction, neighbors);
        foreach (var neighbor in neighbors)
        {
            var (sender, receiver) = LiveView.Pair(read.Account, read.Direction, neighbor);
            foreach (var transfer in ledger.Graph.Between(sender, receiver, read.Until - Window, read.Until))
            {
                sum += ledger.IsVisible(transfer) ? neighbor : 0;
            }
        }

        return sum;
    }

    private readonly record struct Read(int Account, Direction Direction, long Until);
}
