using System.Collections.Concurrent;
using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using Confluent.Kafka;
using LHGstore.Worker;
using LHGstore.Worker.Input;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Logging;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>
/// What is measured, in a process of its own so that its memory is its own. It takes a command a line, and answers each
/// with lines of a name and a number, then "done". The worker's log goes to the same stream.
/// </summary>
internal static class Subject
{
    public const string CommandName = "subject";

    public static Command Command()
    {
        var kind = new Argument<string>("kind");
        var assignments = new Argument<string[]>("settings");
        var command = new Command(CommandName) { kind, assignments };
        command.Hidden = true;
        command.SetAction(async arguments =>
        {
            var settings = SettingsLoader.Load(
                Path.GetTempPath(), null, new Dictionary<string, string>(), arguments.GetRequiredValue(assignments));
            await (arguments.GetValue(kind) == "consume-only"
                ? Task.Run(() => ConsumeOnly(settings))
                : RunWorkerAsync(settings));
        });
        return command;
    }

    private static void Report(string name, double value) =>
        Console.WriteLine(string.Create(CultureInfo.InvariantCulture, $"{name} {value}"));

    private static long[] ReadNumbers(string line) =>
        [.. line.Split(' ').Skip(1).Select(word => long.Parse(word, CultureInfo.InvariantCulture))];

    /// <summary>The worker's own client settings and decoder, and nothing after them.</summary>
    private static void ConsumeOnly(WorkerSettings settings)
    {
        var (events, partitions) =
            ReadNumbers(Console.ReadLine() ?? "") is [var first, var second] ? (first, (int)second) : default;
        var (topic, value, batch) = (settings.Kafka.Topics.Transactions, new CapturedBytes(), new InputBatch());
        var tuning = InputConsumer.Tuning();
        (tuning["group.id"], tuning["enable.auto.commit"], tuning["enable.auto.offset.store"],
            tuning["enable.partition.eof"]) = ("bare", "false", "false", "false");
        using var decoder = new EventDecoder(settings.Input);
        using var consumer = new ConsumerBuilder<Ignore, bool>(KafkaClients.Configure(settings.Kafka, tuning))
            .SetValueDeserializer(value).Build();
        consumer.Assign(
            Enumerable.Range(0, partitions).Select(partition => new TopicPartitionOffset(topic, partition, 0)));
        long started = 0, decoded = 0;
        var used = TimeSpan.Zero;
        for (long read = 0; read < events; read++)
        {
            var record = consumer.Consume();
            (started, used) = read == 0 ? (Stopwatch.GetTimestamp(), Environment.CpuUsage.TotalTime) : (started, used);
            decoder.Decode(
                batch, new RecordOrigin(topic, record.Partition, record.Offset, null, value.CopyTo(batch.Events)), 0);
            if (batch.IsFull || read == events - 1)
            {
                decoded += batch.Events.Count;
                batch.Clear();
            }
        }

        Report("events-per-second", events / Stopwatch.GetElapsedTime(started).TotalSeconds);
        Report("cpu-microseconds", (Environment.CpuUsage.TotalTime - used).TotalMicroseconds);
        Report("decoded", decoded);
        Console.WriteLine("done");
    }

    private static async Task RunWorkerAsync(WorkerSettings settings)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Logging.AddProvider(new WriterLoggerProvider(Console.Out, LogFormat.Text))
            .AddFilter("Microsoft", LogLevel.Warning);
        builder.Services.AddWorker(settings);
        using var host = builder.Build();
        var view = host.Services.GetRequiredService<IWorkerView>();
        var longestStall = TimeSpan.Zero;
        view.Counters.IngestionStalled += stall => longestStall = stall > longestStall ? stall : longestStall;
        var delivered = new ConcurrentQueue<double>();
        view.Counters.AlertDelivered += latency => delivered.Enqueue(latency.TotalMilliseconds);
        var launched = Stopwatch.GetTimestamp();
        await host.StartAsync();
        while (await Console.In.ReadLineAsync() is { } line)
        {
            long Read() => view.Counters.Applied + view.Counters.Repeated + view.Counters.Rejected.Values.Sum();
            if (line.StartsWith("read", StringComparison.Ordinal))
            {
                var events = ReadNumbers(line)[0];
                await UntilAsync(host, () => Read() > 0);
                var (started, used) = (Stopwatch.GetTimestamp(), Environment.CpuUsage.TotalTime);
                await UntilAsync(host, () => Read() >= events);
                await UntilAsync(host, () => view.Status.QueuedMessages == 0);
                Report("events-per-second", events / Stopwatch.GetElapsedTime(started).TotalSeconds);
                Report("cpu-microseconds", (Environment.CpuUsage.TotalTime - used).TotalMicroseconds);
                Report("longest-stall-ms", longestStall.TotalMilliseconds);
                Report("rejected", view.Counters.Rejected.Values.Sum());

                // A backlog's latencies are not reported, and their room is not the worker's.
                delivered.Clear();
            }
            else if (line == "load")
            {
                await UntilAsync(host, () => view.Status.Shards.Count > 0);
                Report("seconds", Stopwatch.GetElapsedTime(launched).TotalSeconds);
            }
            else
            {
                await UntilAsync(host, () => view.Status.IsReady && view.Status.Lag.Values.Sum() == 0);
                var shards = view.Status.Shards;
                Report("resident-bytes", Environment.WorkingSet);
                using var process = Process.GetCurrentProcess();
                Report("peak-resident-bytes", process.PeakWorkingSet64);
                Report("cpu-seconds", Environment.CpuUsage.TotalTime.TotalSeconds);
                Report("native-bytes", shards.Sum(shard => shard.ReservedBytes));
                Report("id-file-bytes", shards.Sum(shard => shard.IdFileBytes));
                Report("shards", shards.Count);
                Report("owned", shards.Count(shard => shard.Role == ShardRole.Owner));
                Report("transfers", shards.Sum(shard => shard.Transfers));
                Report("results", shards.Sum(shard => shard.StandingByRule.Values.Sum()));
                Report("alerts", shards.Sum(shard =>
                    shard.StandingByRule.Where(rule => rule.Key is not ("path" or "ring")).Sum(rule => rule.Value)));
                Report("cases", shards.Sum(shard => shard.Cases?.Standing.Ranked.Count ?? 0));
                Report("scored", view.Counters.Scores.Scored);
                Report("high-scores", view.Counters.Scores.High);
                Report("managed-bytes", GC.GetGCMemoryInfo().TotalCommittedBytes);
                var recent = delivered.Skip(delivered.Count / 2).Order().DefaultIfEmpty().ToList();
                Report("inside-p50-ms", recent[recent.Count / 2]);
                Report("inside-p99-ms", recent[recent.Count * 99 / 100]);
                Report("cut-searches", view.Counters.CutSearches.Values.Sum());
                Report("longest-stall-ms", longestStall.TotalMilliseconds);
            }

            Console.WriteLine("done");
        }

        await host.StopAsync();
        host.Services.ThrowIfWorkerFailed();
    }

    private static async Task UntilAsync(IHost host, Func<bool> condition)
    {
        while (!condition())
        {
            host.Services.ThrowIfWorkerFailed();
            await Task.Delay(20, host.Services.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping);
        }
    }
}
