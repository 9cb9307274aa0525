using System.Diagnostics;
using System.Runtime.InteropServices;
using Confluent.Kafka;

namespace LHGstore.Worker.Kafka;

/// <summary>The calls of librdkafka that Confluent.Kafka does not expose: the mock cluster, and checking one property.</summary>
internal static class Librdkafka
{
    public const int UnknownProperty = -2;

    private const string Name = "librdkafka";
    private const UnmanagedType Utf8 = UnmanagedType.LPUTF8Str;

    // The package holds several builds, and Confluent.Kafka picks one that this system can load. Use the same one.
    static Librdkafka()
    {
        _ = Library.Version;
        using var process = Process.GetCurrentProcess();
        var loaded = process.Modules.Cast<ProcessModule>()
            .FirstOrDefault(module => module.ModuleName.Contains($"{Name}.", StringComparison.Ordinal))?.FileName;
        NativeLibrary.SetDllImportResolver(
            typeof(Librdkafka).Assembly, (name, _, _) => name == Name && loaded is not null ? NativeLibrary.Load(loaded) : 0);
    }

    [DllImport(Name, EntryPoint = "rd_kafka_conf_new")]
    public static extern nint NewConfiguration();

    [DllImport(Name, EntryPoint = "rd_kafka_conf_destroy")]
    public static extern void DestroyConfiguration(nint configuration);

    [DllImport(Name, EntryPoint = "rd_kafka_conf_set", BestFitMapping = false)]
    public static extern int Set(
        nint configuration, [MarshalAs(Utf8)] string name, [MarshalAs(Utf8)] string value, byte[] error, nuint errorSize);

    /// <summary>Takes over the configuration where it succeeds.</summary>
    [DllImport(Name, EntryPoint = "rd_kafka_new")]
    public static extern nint NewClient(int type, nint configuration, byte[] error, nuint errorSize);

    [DllImport(Name, EntryPoint = "rd_kafka_destroy")]
    public static extern void DestroyClient(nint client);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_cluster_new")]
    public static extern nint NewCluster(nint client, int brokers);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_cluster_destroy")]
    public static extern void DestroyCluster(nint cluster);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_cluster_bootstraps")]
    public static extern nint Bootstraps(nint cluster);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_group_initial_rebalance_delay_ms")]
    public static extern void SetInitialRebalanceDelay(nint cluster, int milliseconds);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_topic_create", BestFitMapping = false)]
    public static extern ErrorCode CreateTopic(nint cluster, [MarshalAs(Utf8)] string topic, int partitions, int replicas);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_topic_delete", BestFitMapping = false)]
    public static extern ErrorCode DeleteTopic(nint cluster, [MarshalAs(Utf8)] string topic);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_topic_set_error", BestFitMapping = false)]
    public static extern void SetTopicError(nint cluster, [MarshalAs(Utf8)] string topic, ErrorCode error);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_partition_delete_records", BestFitMapping = false)]
    public static extern ErrorCode DeleteRecords(nint cluster, [MarshalAs(Utf8)] string topic, int partition, long beforeOffset);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_broker_set_down")]
    public static extern ErrorCode SetDown(nint cluster, int broker);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_broker_set_up")]
    public static extern ErrorCode SetUp(nint cluster, int broker);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_push_request_errors_array")]
    public static extern void PushRequestErrors(nint cluster, KafkaRequest request, nuint count, int[] errors);

    [DllImport(Name, EntryPoint = "rd_kafka_mock_clear_request_errors")]
    public static extern void ClearRequestErrors(nint cluster, KafkaRequest request);
}
