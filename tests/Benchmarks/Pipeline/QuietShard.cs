using System.Diagnostics;
using System.Text;
using LHGstore.Benchmarks.Workloads;
using LHGstore.Worker.Generation.Mixed;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>How late one tenant's alerts are while the same worker reads another tenant's backlog.</summary>
internal static class QuietShard
{
    private const int Busy = 0, Quiet = 1;

    /// <summary>As many as the embedded broker keeps. The first two backlogs are not timed.</summary>
    private const int EventsPerBacklog = 100_000;
    private const int Backlogs = 10, WarmUps = 2;

    private static readonly TimeSpan BetweenLoops = TimeSpan.FromMilliseconds(20);

    public static void Measure(Measurements measurements)
    {
        using var broker = EmbeddedBroker.Start();
        var settings = new KafkaSettings();
        broker.CreateTopics(settings, inputPartitions: 2, outputPartitions: 4);
        using SubjectProcess worker = new("detect",
        [
            $"Kafka:BootstrapServers={broker.BootstrapServers}", "Store:Scope=partition", "Cases:Enabled=false",
            "Checkpoint:Enabled=false",
        ]);
        while (worker.Ask("state")["owned"] != 2)
        {
            Thread.Sleep(200);
        }

        using var listener = new AlertListener(broker.BootstrapServers, settings.Topics.Alerts, partitions: 4);
        using var feeder = new Feeder(broker.BootstrapServers, settings.Topics.Transactions, partitions: 2);
        using var quiet = new PacedFeeder(broker.BootstrapServers, settings.Topics.Transactions, partitions: 2);
        var traffic = new MixedTraffic(MixedEconomy.Of(Backlogs * EventsPerBacklog));
        Dictionary<string, long> sentAt = [];
        var (events, reading) = (0, TimeSpan.Zero);
        for (var backlog = 0; backlog < Backlogs; backlog++)
        {
            List<byte[]> lines = [];
            while (lines.Count < EventsPerBacklog && traffic.TryNext(out var line))
            {
                lines.Add(line.ToArray());
            }

            var started = Stopwatch.GetTimestamp();
            lines.ForEach(line => feeder.Produce(line, Busy));
            feeder.Flush();
            events += lines.Count;
            var command = $"read {events + (3 * sentAt.Count)}";
            var read = Task.Run(() => worker.Ask(command));
            while (!read.Wait(backlog < WarmUps ? Timeout.InfiniteTimeSpan : BetweenLoops))
            {
                SendLoop(quiet, sentAt);
            }

            reading += backlog < WarmUps ? TimeSpan.Zero : Stopwatch.GetElapsedTime(started);
        }

        List<double> latencies = [];
        while (listener.Arrivals.TryTake(out var arrival, millisecondsTimeout: 1000))
        {
            if (ResultJson.TryRead(arrival.Json, out var result, out _) && sentAt.Remove(result.Subject[0], out var at))
            {
                latencies.Add(Stopwatch.GetElapsedTime(at, arrival.At).TotalMilliseconds);
            }
        }

        Suite.Check(0, sentAt.Count, "loops without an alert");
        latencies.Sort();
        measurements.Add("quiet-shard", "alert-p50-ms", latencies[latencies.Count / 2]);
        measurements.Add("quiet-shard", "alert-p99-ms", latencies[latencies.Count * 99 / 100]);
        measurements.Add("quiet-shard", "alerts-timed", latencies.Count);
        measurements.Add(
            "busy-shard", "events-per-second", (Backlogs - WarmUps) * EventsPerBacklog / reading.TotalSeconds);
    }

    private static void SendLoop(PacedFeeder feeder, Dictionary<string, long> sentAt)
    {
        var (loop, time) = ($"loop-{sentAt.Count}-", DateTimeOffset.UtcNow.ToUnixTimeSeconds());
        for (var hop = 0; hop < 3; hop++)
        {
            var (from, to) = (loop + hop, loop + ((hop + 1) % 3));
            sentAt[loop + 0] = Stopwatch.GetTimestamp();
            feeder.Send(Quiet, Encoding.UTF8.GetBytes(
                $$"""{"id":"{{from}}","from":"{{from}}","to":"{{to}}","amount":1,"time":{{time}}}"""));
        }
    }
}
