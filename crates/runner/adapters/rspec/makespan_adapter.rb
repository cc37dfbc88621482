# frozen_string_literal: true

require "socket"
require "rspec/core"
require "rspec/core/formatters/console_codes"

# The adapter of `makespan test` for RSpec, which loads it through SPEC_OPTS. It runs the examples
# that the binary names, and decides nothing. docs/adapters.md has the protocol.
module MakespanAdapter
  # Lines of JSON to and from the binary.
  class Link
    def initialize(path)
      @socket = UNIXSocket.new(path)
      @process = Process.pid
    rescue SystemCallError
      abort "under `makespan test`, a command may start RSpec only once"
    end

    def tell(type, **fields)
      load_json
      @socket.write("#{@generate.call({ type: type, **fields })}\n") if Process.pid == @process
    end

    # The end of the connection counts as `stop`.
    def receive
      line = @socket.gets if Process.pid == @process
      line ? @parse.call(line.force_encoding("UTF-8")) : { "type" => "stop" }
    end

    private

    # As late as can be, so that the project chooses the library's version.
    def load_json
      return if @generate

      require "json"
      @generate = JSON.method(:generate)
      @parse = JSON.method(:parse)
    end
  end

  SOCKET = ENV.delete("MAKESPAN_SOCKET")
  PROCESS = ENV.delete("MAKESPAN_PROCESS")
  LINK = Link.new(SOCKET)
  RUNTIME = "#{RUBY_ENGINE} #{RUBY_VERSION[/\d+\.\d+/]}"
  # An RSpec that an example starts must not find us.
  ENV["SPEC_OPTS"] = ENV.delete("MAKESPAN_SPEC_OPTS")
  # Bundler gives this back to what is started in a clean environment.
  if defined?(Bundler::ORIGINAL_ENV)
    Bundler::ORIGINAL_ENV.delete_if { |name, _| name.match?(/\A(SPEC_OPTS|MAKESPAN_(SOCKET|PROCESS|SPEC_OPTS))\z/) }
    Bundler::ORIGINAL_ENV.merge!(ENV.slice("SPEC_OPTS"))
  end
  # The binary knows a runner by this, whatever wrappers it has.
  PROCESS_GROUP = Process.getpgrp

  def self.text(value)
    text = value.to_s.dup
    text.force_encoding("UTF-8") if [Encoding::BINARY, Encoding::US_ASCII].include?(text.encoding)
    text.encode("UTF-8", invalid: :replace, undef: :replace).scrub.gsub(/\e\[[\d;]*m/, "")
  end

  # Tells the binary how each example went.
  class Listener
    EVENTS = %i[example_started example_passed example_pending example_failed].freeze

    attr_accessor :until_failure, :has_stopped

    def example_started(notification)
      LINK.tell("start", id: MakespanAdapter.text(notification.example.id))
    end

    def example_passed(notification)
      finish(notification.example, "passed")
    end

    def example_pending(notification)
      result = notification.example.execution_result
      finish(notification.example, result.example_skipped? ? "skipped" : "xfailed", result.pending_message)
    end

    def example_failed(notification)
      finish(notification.example, "failed", notification.fully_formatted(nil).sub(/\A\n+/, ""))
      RSpec.world.wants_to_quit = @has_stopped = true if until_failure
    end

    private

    def finish(example, outcome, message = nil)
      # A one-liner has its description only once it has run.
      texts = { id: example.id, name: example.full_description, message: message }.compact
      LINK.tell("end", outcome: outcome, seconds: example.execution_result.run_time,
                       **texts.transform_values { |value| MakespanAdapter.text(value) })
    end
  end

  # Runs some examples at a time, inside one call of the suite's hooks.
  class Session
    def initialize(configuration, groups)
      @configuration = configuration
      @groups = groups
      @listener = Listener.new
    end

    def serve
      @configuration.reporter.report(RSpec.world.example_count(@groups)) do |reporter|
        reporter.register_listener(@listener, *Listener::EVENTS)
        @configuration.with_suite_hooks { take_orders(reporter) unless RSpec.world.non_example_failure }
      end
      return if !RSpec.world.non_example_failure || Reporter.has_told

      LINK.tell("error", message: "RSpec was told of a failure outside of examples")
    end

    private

    def take_orders(reporter)
      # Only now, since a suite's hook may define groups.
      @examples = examples_by_id
      list_tests
      # The binary counts the failures of all processes.
      @configuration.force(fail_fast: nil)
      while !RSpec.world.wants_to_quit && (order = LINK.receive)["type"] == "run"
        run(order, reporter)
        LINK.tell("ready") unless RSpec.world.wants_to_quit
      end
    end

    def examples_by_id
      examples = @groups.flat_map(&:descendants).flat_map(&:filtered_examples)
      examples.to_h { |example| [MakespanAdapter.text(example.id), example] }
    end

    def list_tests
      replay = @configuration.seed_used? ? ["--seed", @configuration.seed.to_s] : []
      limit = @configuration.fail_fast == true ? 1 : @configuration.fail_fast || nil
      tests = @examples.map { |id, example| describe(id, example) }
      LINK.tell("tests", protocol: 1, runtime: RUNTIME, max_failures: limit, replay: replay, tests: tests,
                         may_be_empty: @configuration.only_failures? || false)
    end

    # A group that asks for its defined order may rely on it.
    def describe(id, example)
      ordered = example.example_group.parent_groups.reverse.find { |group| group.metadata[:order] == :defined }
      file = example.metadata[:rerun_file_path]
      texts = { name: example.full_description, group: file, bundle: ordered&.id, file: file,
                class: file.delete_prefix("./").delete_suffix(".rb").tr("/", ".") }
      { id: id, **texts.compact.transform_values { |value| MakespanAdapter.text(value) } }
    end

    def run(order, reporter)
      @listener.until_failure = order["until_failure"]
      examples = order["ids"].map { |id| @examples.fetch(id) }
      examples.chunk { |example| example.example_group.parent_groups.last }.each do |group, own|
        select(group, own)
        group.run(reporter)
      end
      RSpec.world.wants_to_quit = @listener.has_stopped = false if @listener.has_stopped
    end

    def select(group, examples)
      by_group = examples.group_by(&:example_group)
      group.descendants.each do |one|
        RSpec.world.filtered_examples[one] = by_group.fetch(one, [])
        one.instance_variable_set(:@descendant_filtered_examples, nil)
      end
      examples.each { |example| forget_last_run(example, @configuration.reporter) }
    end

    def forget_last_run(example, reporter)
      return unless example.execution_result.status

      [reporter.examples, reporter.failed_examples, reporter.pending_examples].each { |list| list.delete(example) }
      example.instance_variable_set(:@exception, nil)
      example.metadata[:execution_result] = RSpec::Core::Example::ExecutionResult.new
    end
  end

  # Keeps the processes of one run from writing to the same files.
  module Outputs
    def self.set_apart(configuration)
      configuration.formatters.each do |formatter|
        file = formatter.output if formatter.respond_to?(:output)
        redirect(file, formatter.class.name) if file.is_a?(File) && File.file?(file.path)
      end
    end

    def self.redirect(file, formatter)
      path = File.expand_path(file.path)
      if formatter.to_s.match?(/junit/i)
        file.reopen(File.join(File.dirname(SOCKET), "#{PROCESS}-#{file.fileno}.xml"), "w")
        LINK.tell("report", path: path, part: file.path)
      else
        stem = path.delete_suffix(ending = File.extname(path))
        file.reopen("#{stem}-#{PROCESS}#{ending}", "w")
        LINK.tell("note", message: "each process writes its own #{stem}-N#{ending} in place of #{path}")
      end
    end
  end

  # Takes the place of RSpec's loop over all groups.
  module Runner
    def run_specs(groups)
      abort "--dry-run runs no example: run RSpec without `makespan test`" if @configuration.dry_run?
      @configuration.backtrace_exclusion_patterns << Regexp.new(Regexp.escape(__FILE__))
      Outputs.set_apart(@configuration)
      Coverage.set_apart
      Session.new(@configuration, groups).serve
      # A hook may have started SimpleCov.
      Coverage.set_apart
      # So that an exit status other than 0 stands for something that we have not told.
      0
    end
  end

  # Hears of errors in loading, in the suite's hooks and in after(:context).
  module Reporter
    singleton_class.attr_accessor :has_told

    def notify_non_example_exception(exception, context)
      Reporter.has_told = true
      lines = [context, "#{exception.class}: #{exception.message}"]
      lines += RSpec.configuration.backtrace_formatter.format_backtrace(exception.backtrace || []).first(20)
      LINK.tell("error", message: lines.map { |line| MakespanAdapter.text(line) }.join("\n"))
      super
    end
  end

  RSpec::Core::Runner.prepend(Runner)
  RSpec::Core::Reporter.prepend(Reporter)
end

require_relative "makespan_coverage"
