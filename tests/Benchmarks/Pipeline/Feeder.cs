using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Worker.Generation;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>Produces events to every partition in turn.</summary>
internal sealed class Feeder(string servers, string topic, int partitions, int lingerMilliseconds) : IDisposable
{
    private readonly TopicPartition[] _targets = [.. Enumerable.Range(0, partitions).Select(partition => new TopicPartition(topic, partition))];

    private readonly IProducer<Null, byte[]> _producer = new ProducerBuilder<Null, byte[]>(new ProducerConfig
    {
        BootstrapServers = servers,
        CompressionType = CompressionType.Zstd,
        CompressionLevel = 1,
        LingerMs = lingerMilliseconds,
        BatchNumMessages = 1000,
        QueueBufferingMaxMessages = 0,
        SocketNagleDisable = true,
        EnableDeliveryReports = false,
    }).Build();

    /// <summary>The events that were given no partition.</summary>
    public long Count { get; private set; }

    public void Produce(ReadOnlySpan<byte> line, int? partition = null) =>
        _producer.Produce(_targets[partition ?? (Count++ % _targets.Length)], new Message<Null, byte[]> { Value = line.ToArray() });

    /// <summary>Feeds at a steady rate, and notes when each transfer was produced, by its number in the stream.</summary>
    public void Pace(TrafficGenerator traffic, double perSecond, long[] producedAt)
    {
        var started = Stopwatch.GetTimestamp();
        for (long sent = 0, number = 0; traffic.TryNext(out var line); sent++, number = traffic.Transfers)
        {
            while (sent % 64 == 0 && sent > Stopwatch.GetElapsedTime(started).TotalSeconds * perSecond)
            {
                Thread.Sleep(1);
            }

            // A cancel leaves the number where it was, so the transfer that takes it overwrites this.
            producedAt[Math.Min(number, producedAt.Length - 1)] = Stopwatch.GetTimestamp();
            Produce(line);
        }
    }

    public void Flush() => _producer.Flush(CancellationToken.None);

    public void Dispose() => _producer.Dispose();
}
