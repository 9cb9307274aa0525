using LHGstore.Benchmarks.Pipeline;
using LHGstore.Benchmarks.Workloads;
using LHGstore.Worker.Generation.Mixed;
using LHGstore.Worker.Kafka;

namespace LHGstore.Benchmarks.Cluster;

/// <summary>
/// Keeps one input partition ahead of its reader. The embedded broker could hold a large backlog only in over a hundred
/// partitions, and this measures input in time order.
/// </summary>
/// <param name="broker">Has the topic.</param>
/// <param name="topic">Of one partition.</param>
/// <param name="transfers">How many <see cref="Follow"/> sends.</param>
/// <param name="later">How many more there are for <see cref="Step"/>.</param>
internal sealed class LeadingFeed(EmbeddedBroker broker, string topic, int transfers, int later) : IDisposable
{
    /// <summary>It fits in what the broker keeps of a partition.</summary>
    private const int Lead = 75_000;

    private readonly Feeder _feeder = new(broker.BootstrapServers, topic, partitions: 1);

    private readonly MixedTraffic _traffic = new(MixedEconomy.Of(transfers) with { Transfers = transfers + later });

    public long Count => _feeder.Count;

    public long LiveTransfers => _traffic.Transfers - _traffic.Cancels;

    /// <returns>Whether the reader has read all.</returns>
    public bool Follow(long read)
    {
        while (_traffic.Transfers < transfers && Count < read + Lead && _traffic.TryNext(out var line))
        {
            _feeder.Produce(line);
        }

        _feeder.Flush();
        return _traffic.Transfers >= transfers && read >= Count;
    }

    public void Step(int events)
    {
        for (var until = Count + events; Count < until && _traffic.TryNext(out var line);)
        {
            _feeder.Produce(line);
        }

        _feeder.Flush();
    }

    public void Dispose() => _feeder.Dispose();
}
