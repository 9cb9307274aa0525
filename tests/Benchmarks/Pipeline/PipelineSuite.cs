using System.Diagnostics;
using System.Text;
using LHGstore.Analytics.Fraud;
using LHGstore.Benchmarks.Workloads;
using LHGstore.Worker.Generation;
using LHGstore.Worker.Generation.Mixed;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>
/// One run: a broker filled beforehand, so that feeding costs no subject anything, and each subject in turn on it.
/// </summary>
internal sealed class PipelineSuite : IDisposable
{
    /// <summary>The embedded broker keeps 5 MiB a partition, which is about 120,000 generated events.</summary>
    private const int EventsPerPartition = 90_000;
    private const int OutputPartitions = 8;
    private const int LatencySeconds = 12;

    /// <summary>
    /// A process that was loaded from a checkpoint has yet to compile its rules, and its first transfers have yet to
    /// expire.
    /// </summary>
    private const int WarmUpSeconds = 12;

    private static readonly TimeSpan RebalanceTime = TimeSpan.FromSeconds(4);

    private static readonly string[] Rules = ["Cycle", "FanIn", "FanOut", "ScatterGather", "Path", "Ring"];

    private readonly EmbeddedBroker _broker = EmbeddedBroker.Start();
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("lhgstore-");
    private readonly TopicSettings _topics = new();
    private readonly SuiteOptions _options;
    private readonly TrafficOptions _traffic;
    private readonly Measurements _measurements;
    private readonly int _partitions;
    private readonly long _events;

    /// <summary>Known for generated traffic only.</summary>
    private readonly long? _liveTransfers;

    private PipelineSuite(SuiteOptions options, Measurements measurements)
    {
        (_options, _measurements) = (options, measurements);
        _traffic = MixedEconomy.Of(options.Transfers);

        // A file's events are not known to compress, so each partition takes no more than fits as it is.
        _partitions = options.Events is { } file
            ? (int)(new FileInfo(file).Length / (EmbeddedBroker.PartitionBytes * 3 / 4)) + 1
            : (int)(_traffic.Transfers / EventsPerPartition) + 1;
        _broker.CreateTopics(new KafkaSettings(), _partitions, OutputPartitions);
        using var feeder = new Feeder(_broker.BootstrapServers, _topics.Transactions, _partitions);
        if (options.Events is null)
        {
            var traffic = new MixedTraffic(_traffic);
            while (traffic.TryNext(out var line))
            {
                feeder.Produce(line);
            }

            _liveTransfers = traffic.Transfers - traffic.Cancels;
        }

        foreach (var line in options.Events is null ? [] : File.ReadLines(options.Events)
            .Where(line => line.Length > 0))
        {
            feeder.Produce(Encoding.UTF8.GetBytes(line));
        }

        feeder.Flush();
        _events = feeder.Count;
        measurements.Note($"{_events:N0} events on {_partitions} partitions, zstd. "
            + "The broker runs in another process on the same cores.");
    }

    public static void Run(SuiteOptions options, Measurements measurements)
    {
        var model = options.Includes("scores")
            ? BenchmarkModel.Train(MixedEconomy.Of(options.Transfers), measurements)
            : null;
        for (var run = 0; run < options.Runs; run++)
        {
            using (var suite = new PipelineSuite(options, measurements))
            {
                suite.RunOnce();
            }

            // On a broker of its own: where the results are published already, a worker has less to send.
            if (options.Includes("cases"))
            {
                using var suite = new PipelineSuite(options, measurements);
                suite.Detect("cases");
            }

            if (model is not null)
            {
                using var suite = new PipelineSuite(options, measurements);
                suite.Score(model);
            }
        }
    }

    public void Dispose()
    {
        _broker.Dispose();
        _folder.Delete(recursive: true);
    }

    private static double Milliseconds(long from, long to) => Stopwatch.GetElapsedTime(from, to).TotalMilliseconds;

    private static string Beside(string subject, string name) => subject == "detect" ? name : $"{subject}-{name}";

    /// <summary>The group may give the topic to either, a few seconds after the second has joined.</summary>
    private static (SubjectProcess Owner, SubjectProcess Standby) AwaitRoles(SubjectProcess one, SubjectProcess other)
    {
        other.Ask("state");
        Thread.Sleep(RebalanceTime);
        while (true)
        {
            var (oneOwns, otherOwns) = (one.Ask("state")["owned"] > 0, other.Ask("state")["owned"] > 0);
            if (oneOwns != otherOwns)
            {
                return oneOwns ? (one, other) : (other, one);
            }

            Thread.Sleep(100);
        }
    }

    private void RunOnce()
    {
        // The machine's speed drifts, so the baseline runs before, between and after the subjects that are held against
        // it.
        ConsumeOnly();
        if (_options.Includes("ingest"))
        {
            using (var ingest = Start("ingest", "ingest", [.. Rules.Select(rule => $"Rules:{rule}:Enabled=false")]))
            {
                ReadBacklog("ingest", ingest);
            }

            ConsumeOnly();
        }

        if (_options.Includes("detect"))
        {
            Detect("detect");
        }
    }

    private void Detect(string subject)
    {
        using var worker = Start(subject, "first");
        var rate = ReadBacklog(subject, worker);
        var alerts = worker.Ask("state")["alerts"];
        worker.Stop();
        ConsumeOnly();
        if (!_options.IsBacklogOnly)
        {
            Restart(subject, rate, alerts);
        }
    }

    /// <summary>The worker of <c>cases</c>, with a model.</summary>
    private void Score(byte[] model)
    {
        var path = Path.Combine(_folder.FullName, "model.json");
        File.WriteAllBytes(path, model);
        using var worker = Start("scores", "first", $"Scoring:Model={path}");
        ReadBacklog("scores", worker);
        var state = worker.Ask("state");
        Suite.Check(1, state["scored"] >= state["transfers"] ? 1 : 0, "every live transfer scored");
        _measurements.Add("scores", "high-scores", state["high-scores"]);
    }

    private void ConsumeOnly()
    {
        if (_options.Includes("consume-only"))
        {
            using var bare = Start("consume-only", "bare");
            var answers = bare.Ask($"read {_events} {_partitions}");
            Suite.Check(_liveTransfers is null ? answers["decoded"] : _events, answers["decoded"], "events decoded");
            _measurements.Add("consume-only", "events-per-second", answers["events-per-second"]);
            _measurements.Add("consume-only", "cpu-microseconds-per-event", answers["cpu-microseconds"] / _events);
        }
    }

    private SubjectProcess Start(string kind, string folder, params string[] assignments) => new(
        kind,
        [
            $"Kafka:BootstrapServers={_broker.BootstrapServers}",
            $"Kafka:GroupId={kind}",
            $"Checkpoint:Directory={Path.Combine(_folder.FullName, folder)}",
            $"Cases:Enabled={kind is "cases" or "scores"}",
            "Kafka:Client:session.timeout.ms=3000",
            .. assignments,
        ]);

    private double ReadBacklog(string subject, SubjectProcess worker)
    {
        var read = worker.Ask($"read {_events}");
        var readAt = Stopwatch.GetTimestamp();
        var state = worker.Ask("state");
        _measurements.Add(subject, "then-ready-seconds", Stopwatch.GetElapsedTime(readAt).TotalSeconds);
        Suite.Check(_liveTransfers ?? state["transfers"], state["transfers"], "live transfers");
        _measurements.Add(subject, "events-per-second", read["events-per-second"]);
        _measurements.Add(subject, "cpu-microseconds-per-event", read["cpu-microseconds"] / _events);
        _measurements.Add(subject, "bytes-per-transfer", state["resident-bytes"] / state["transfers"]);
        _measurements.Add(subject, "peak-bytes-per-transfer", state["peak-resident-bytes"] / state["transfers"]);
        _measurements.Add(subject, "native-bytes-per-transfer", state["native-bytes"] / state["transfers"]);
        _measurements.Add(subject, "id-file-bytes-per-transfer", state["id-file-bytes"] / state["transfers"]);
        _measurements.Add(subject, "managed-bytes-per-transfer", state["managed-bytes"] / state["transfers"]);
        _measurements.Add(subject, "longest-stall-ms", state["longest-stall-ms"]);
        _measurements.Add(subject, "results", state["results"]);
        _measurements.Add(subject, "cases", state["cases"]);
        _measurements.Add(subject, "cut-searches", state["cut-searches"]);
        return read["events-per-second"];
    }

    /// <summary>
    /// Loads the checkpoint in an owner and in a standby, hands the graph over, and measures latency on the new owner.
    /// </summary>
    private void Restart(string subject, double topRate, double alerts)
    {
        var copy = _folder.CreateSubdirectory("second");
        foreach (var file in _folder.CreateSubdirectory("first").EnumerateFiles())
        {
            file.CopyTo(Path.Combine(copy.FullName, file.Name));
        }

        // Checkpoints come often enough for one to be written while latency and stalls are measured.
        using var first = Start(subject, "first", "Checkpoint:Interval=5s");
        _measurements.Add(Beside(subject, "restore"), "events-per-second", _events / first.Ask("load")["seconds"]);
        Suite.Check(alerts, first.Ask("state")["alerts"], "alerts restored");
        using var second = Start(subject, "second", "Checkpoint:Interval=5s");
        var (owner, standby) = AwaitRoles(first, second);
        using var listener = new AlertListener(_broker.BootstrapServers, _topics.Alerts, OutputPartitions);
        using var feeder = new PacedFeeder(_broker.BootstrapServers, _topics.Transactions, _partitions);
        owner.Stop();
        var time = (_traffic.Start + _traffic.Span).ToUnixTimeSeconds();
        foreach (var (from, to) in new[] { ("x", "y"), ("y", "z"), ("z", "x") })
        {
            feeder.Send(0, Encoding.UTF8.GetBytes(
                $$"""{"id":"takeover-{{from}}","from":"{{from}}","to":"{{to}}","amount":1,"time":{{time}}}"""));
        }

        var arrival = listener.Arrivals.GetConsumingEnumerable()
            .First(each => each.Json.AsSpan().IndexOf("takeover-x"u8) >= 0);
        _measurements.Add(Beside(subject, "standby"), "takeover-ms", Milliseconds(standby.AssignedAt, arrival.At));
        standby.Ask("state");
        _measurements.Add(
            Beside(subject, "standby"), "takeover-ready-ms", Milliseconds(standby.AssignedAt, Stopwatch.GetTimestamp()));
        if (_options.Events is null)
        {
            MeasureLatency(subject, topRate, feeder, listener, standby);
        }
    }

    /// <summary>
    /// On every fetch the embedded broker walks all the batches that it holds, which would take a quarter of a core. It
    /// drops them only to make room, so they are pushed out by a few large events that change nothing.
    /// </summary>
    private void EvictBacklog(SubjectProcess worker, string topic, int partitions)
    {
        const int Fillers = 8;
        var padding = new string('-', EmbeddedBroker.PartitionBytes / Fillers);
        var filler =
            Encoding.UTF8.GetBytes($$"""{"type":"unflag","account":"filler","time":0,"padding":"{{padding}}"}""");
        using var feeder = new PacedFeeder(_broker.BootstrapServers, topic, partitions);
        for (var round = 0; round < Fillers; round++)
        {
            for (var partition = 0; partition < partitions; partition++)
            {
                feeder.Send(partition, filler);
            }

            Thread.Sleep(200);
            worker.Ask("state");
        }
    }

    /// <summary>At half of the subject's rate, and then at a tenth.</summary>
    private void MeasureLatency(
        string subject, double topRate, PacedFeeder feeder, AlertListener listener, SubjectProcess worker)
    {
        // The same population goes on at the same pace of event time, so the oldest transfers start to expire.
        var (half, tenth) = (topRate / 2, topRate / 10);
        var atHalf = (int)(half * (WarmUpSeconds + LatencySeconds));
        var traffic = new MixedTraffic(_traffic with
        {
            Transfers = atHalf + (long)(tenth * LatencySeconds),
            Start = _traffic.Start + _traffic.Span,
            Rate = _traffic.Transfers / _traffic.Span.TotalSeconds,
            FirstNewAccount = 1L << 32,
        });
        List<byte[]> lines = [];
        while (traffic.TryNext(out var line))
        {
            lines.Add(line.ToArray());
        }

        EvictBacklog(worker, _topics.Transactions, _partitions);
        EvictBacklog(worker, _topics.Alerts, OutputPartitions);
        var latencies = TimeAlerts(lines[..atHalf], half, WarmUpSeconds, feeder, listener, worker);
        var state = worker.Ask("state");
        _measurements.Add(subject, "alert-p50-ms", latencies[latencies.Count / 2]);
        _measurements.Add(subject, "alert-p99-ms", latencies[latencies.Count * 99 / 100]);
        _measurements.Add(subject, "alerts-timed", latencies.Count);
        _measurements.Add(subject, "read-to-ack-p50-ms", state["inside-p50-ms"]);
        _measurements.Add(subject, "read-to-ack-p99-ms", state["inside-p99-ms"]);
        _measurements.Add(Beside(subject, "standby"), "longest-stall-ms", state["longest-stall-ms"]);

        EvictBacklog(worker, _topics.Transactions, _partitions);
        EvictBacklog(worker, _topics.Alerts, OutputPartitions);
        latencies = TimeAlerts(lines[atHalf..], tenth, warmUpSeconds: 0, feeder, listener, worker);
        _measurements.Add(subject, "tenth-alert-p50-ms", latencies[latencies.Count / 2]);
        _measurements.Add(subject, "tenth-alert-p99-ms", latencies[latencies.Count * 99 / 100]);
    }

    /// <returns>In milliseconds, sorted. An alert is as late as the last transfer of its proof.</returns>
    private static List<double> TimeAlerts(
        List<byte[]> lines, double rate, int warmUpSeconds, PacedFeeder feeder, AlertListener listener,
        SubjectProcess worker)
    {
        var idStart = "{\"id\":\""u8;
        Dictionary<Guid, int> lineOf = [];
        foreach (var (number, line) in lines.Index())
        {
            if (line.AsSpan().StartsWith(idStart))
            {
                lineOf[Guid.Parse(line.AsSpan(idStart.Length, 36))] = number;
            }
        }

        var dueAt = feeder.Pace(lines, rate);
        Thread.Sleep(500);
        worker.Ask("state");
        List<double> latencies = [];
        while (listener.Arrivals.TryTake(out var arrival, millisecondsTimeout: 200))
        {
            if (ResultJson.TryRead(arrival.Json, out var result, out _) && result.Status == ResultStatus.Raised)
            {
                var last = result.Transfers.Max(
                    transfer => Guid.TryParse(transfer.Id, out var id) ? lineOf.GetValueOrDefault(id, -1) : -1);
                latencies.AddRange(last >= rate * warmUpSeconds ? [Milliseconds(dueAt(last), arrival.At)] : []);
            }
        }

        latencies.Sort();
        return latencies;
    }
}
